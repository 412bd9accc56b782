"""Measurements of speed, memory, coverage and robustness. Each is `python -m benchmarks.NAME`."""
