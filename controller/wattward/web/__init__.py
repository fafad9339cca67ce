"""The dashboard, the drivers' pages, the API and the metrics. `edge.py` is the place to start."""
