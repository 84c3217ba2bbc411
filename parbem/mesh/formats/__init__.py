"""Readers of mesh files. meshio reads them, once they are tidied; VTK reads what meshio cannot."""
