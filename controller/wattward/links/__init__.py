"""Connections to the outside: MQTT and what is carried over it."""
