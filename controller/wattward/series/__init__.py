"""Values over time, and readers of the files that hold them."""
