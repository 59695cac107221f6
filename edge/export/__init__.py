"""Finds in the formats of other programs: maps and viewers."""
