"""Algorithms 4.1 and 4.2 of the paper, which stay near the surface of centres."""
