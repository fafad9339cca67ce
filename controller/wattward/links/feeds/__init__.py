"""Prices and forecasts from outside services. `poller.py` is the place to start reading."""
