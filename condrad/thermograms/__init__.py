"""Records of temperature against time: reading, writing and noise."""
