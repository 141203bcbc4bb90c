"""Radiative transport as a linear map from emission to heat: by ordinates in 1D, and along `chords` in 2D and 3D."""
