"""Takes the static background out of range profiles."""
