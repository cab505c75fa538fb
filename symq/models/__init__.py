"""Frozen declarations, and the readers that make them."""
