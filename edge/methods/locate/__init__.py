"""Ranges or profiles to positions."""
