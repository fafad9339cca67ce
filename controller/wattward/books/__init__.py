"""What was used, what it cost and what was saved, kept beside the controller."""
