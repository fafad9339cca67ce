"""A simulated building, and the ways to run the controller against it."""
