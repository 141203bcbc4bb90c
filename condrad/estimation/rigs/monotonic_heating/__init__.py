"""The estimators of monotonic heating."""
