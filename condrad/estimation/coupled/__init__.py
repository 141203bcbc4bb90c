"""Fitting the radiating finite-element model itself to whole records."""
