"""The production controller over what was recorded or logged."""
