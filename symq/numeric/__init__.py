"""Results as numbers, NumPy functions and Python modules, and the search for values that meet a condition."""
