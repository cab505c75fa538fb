"""Diagrams of chains, queues and networks: one layout, drawn as TikZ or as SVG."""
