"""Validated input: the case, its expressions, and the problem that they define."""
