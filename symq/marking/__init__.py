"""Marking hand work: what each line claims, whether that is true, and the likely slip."""
