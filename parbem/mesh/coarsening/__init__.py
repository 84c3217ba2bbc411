"""Coarser meshes: one for an estimate of the error, and one that is as coarse as the frequencies allow."""
