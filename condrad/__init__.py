"""Coupled conduction and radiation in thermal-property measurements."""
