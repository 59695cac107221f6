"""The five papers' stages."""
