"""Plots, reports and field pictures."""
