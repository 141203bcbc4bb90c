"""What a run writes: probes, fields and checkpoints."""
