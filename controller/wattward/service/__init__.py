"""The daemon: scheduler, solver process, signals and systemd."""
