"""Measurements of this solver and of its peers. Run `python -m benchmarks --help`."""
