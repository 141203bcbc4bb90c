"""Property laws and effective-conductivity models."""
