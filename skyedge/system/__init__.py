"""The computer: its clocks, its sensors, systemd and signals."""
