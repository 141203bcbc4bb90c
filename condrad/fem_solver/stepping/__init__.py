"""Integration in time: the BDF step, its control, and the times that steps must meet."""
