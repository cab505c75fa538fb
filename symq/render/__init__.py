"""Derivations and results as pages. Nothing here does algebra."""
