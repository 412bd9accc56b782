"""Stored runs: the journal and the store."""
