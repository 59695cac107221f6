"""Scoring, evaluation and comparisons."""
