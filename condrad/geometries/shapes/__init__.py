"""What built-in meshes are made of: graded lines, sections and sweeps."""
