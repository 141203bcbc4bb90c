"""Frozen, validated descriptions of experiments."""
