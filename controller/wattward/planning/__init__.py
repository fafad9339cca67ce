"""From a problem to a checked plan: assets, the model, the solver and the check."""
