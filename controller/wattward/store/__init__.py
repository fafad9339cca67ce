"""What is kept on disk: the state, in SQLite, and the recording."""
