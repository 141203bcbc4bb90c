"""Discrete-ordinates transport in a slab or a cylinder, as a linear map from emission to heat. NumPy only."""
