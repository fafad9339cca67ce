"""Home Assistant's MQTT discovery: the site and its devices, with controls for chargers."""
