"""The equations: conduction and each model of radiation."""
