"""One module per published system. Each can `generate` its case and `run` its scenarios."""
