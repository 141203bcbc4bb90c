"""Analytical models, fits and their uncertainties. Imports neither MPI nor DOLFINx."""
