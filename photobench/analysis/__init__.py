"""Measurement models and their evaluation. Nothing here knows an instrument or a plan."""
