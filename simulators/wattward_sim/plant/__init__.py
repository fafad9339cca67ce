"""The simulated building. It shares no equations with the planner."""
