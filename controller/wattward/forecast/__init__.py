"""What the controller expects of load, PV, prices and drivers, learnt from its history."""
