"""Vendors' MQTT dialects, described by YAML profiles. Nothing in a profile is executed."""

from wattward.links.profiles.binding import require_profiles

__all__ = ["require_profiles"]
