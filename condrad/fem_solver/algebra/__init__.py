"""Linear solvers for the Jacobian."""
