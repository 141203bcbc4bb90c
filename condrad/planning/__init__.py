"""Planning an experiment: what a fit of it would give, and which settings would give more."""
