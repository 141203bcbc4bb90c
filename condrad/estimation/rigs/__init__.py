"""One package for each kind of rig: its methods, its guide and its validity criterion."""
