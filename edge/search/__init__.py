"""A search: choose the wall, walk away, listen, and get a verdict that says how far it saw."""
