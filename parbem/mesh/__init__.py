"""Surfaces: reading, repair and built-in shapes."""
