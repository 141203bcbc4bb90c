"""Making a thermogram ready for a fit."""
