"""Exact plans for sites with so many on/off devices that one MILP is out of reach."""
