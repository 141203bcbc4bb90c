"""The laser flash: the half-rise time, the fit with losses, and the linear model that guides the coupled fit."""
