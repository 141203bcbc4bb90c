"""Sweeps spread over MPI ranks."""
