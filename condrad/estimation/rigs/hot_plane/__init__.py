"""The hot plane's estimators."""
