"""One module per kind of asset. Each adds all devices of its kind to the model."""
