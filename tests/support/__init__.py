"""Helpers for tests that use real processes and brokers, all on loopback."""
