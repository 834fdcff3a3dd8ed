"""Starts, and the simplex method before and after a cold solve."""
