"""Many shots fitted together, into properties against temperature."""
