"""Reruns the comparisons that the papers make, on simulated input."""
