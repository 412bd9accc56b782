"""The optical layouts that the twin can take."""
