"""Stand-ins for real devices. Each speaks its vendor's dialect, traps included."""
