"""Moved to `coefficients`."""

from condrad.fem_solver.physics.coefficients import CLEAREST

__all__ = ["CLEAREST"]
