"""Around-the-corner tracking with an FMCW array, after Pham."""
