"""Bluesky plans, one module per procedure, and the stubs they share."""
