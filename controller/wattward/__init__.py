"""Wattward: an energy controller for buildings with EV chargers, a battery and PV."""
