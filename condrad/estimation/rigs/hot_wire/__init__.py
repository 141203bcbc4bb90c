"""The hot wire's estimators."""
