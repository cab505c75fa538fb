"""State diagrams: one layout, drawn as TikZ or as SVG."""
