"""Measurements of symq: `python -m benchmarks --help`."""
