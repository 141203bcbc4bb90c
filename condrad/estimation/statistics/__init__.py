"""Least squares, the noise of residuals, and uncertainty budgets."""
