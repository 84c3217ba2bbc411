"""Random variables, orthonormal polynomials and statistics."""
