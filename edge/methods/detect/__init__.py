"""Range profiles to ranges."""
