"""Results as numbers and as NumPy functions."""
