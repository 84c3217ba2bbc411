"""Ranks, rows and linear solves. No other package imports mpi4py or petsc4py."""
