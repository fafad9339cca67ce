"""The controller: events in, setpoints out, with no I/O and no clock of its own."""
