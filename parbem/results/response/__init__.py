"""Frequency responses, from the solution on the surface."""
