"""Plots: one chart, drawn by matplotlib or as pgfplots."""
