"""Shell integrals, lag matrices and potentials. The kernels know no MPI."""
