"""Ranges or positions to people."""
