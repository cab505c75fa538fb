"""A picture as TikZ, with no library but the package itself."""

from symq.render.diagrams.shapes import LABEL_SCALE, Picture


def _point(point: complex) -> str:
    return f"({point.real:.2f},{point.imag:.2f})"


def tikz(picture: Picture, scale: float = 1) -> str:
    bounds = picture.bounds
    lines = [
        f"\\useasboundingbox {_point(bounds.centre - bounds.half)} rectangle {_point(bounds.centre + bounds.half)};"
    ]
    for node in picture.nodes:
        centre, half = _point(node.box.centre), node.box.half
        lines += [f"\\draw[fill=blue!7] {centre} ellipse ({half.real:.2f} and {half.imag:.2f});"] * node.is_a_state
        lines.append(f"\\node at {centre} {{${node.label.latex}$}};")
    for edge in picture.edges:
        lines.append("\\draw[-stealth] {} .. controls {} and {} .. {};".format(*map(_point, edge.curve.controls)))
        lines.append(f"\\node[scale={LABEL_SCALE}] at {_point(edge.box.centre)} {{${edge.label.latex}$}};")
    options = f"x=1em, y=1em, semithick, scale={scale:.2f}, transform shape"
    return "\n".join([f"\\begin{{tikzpicture}}[{options}]", *(f"  {line}" for line in lines), r"\end{tikzpicture}"])


def fitting_scale(picture: Picture, width: float, height: float) -> float:
    return min(1, width / picture.size.real, height / picture.size.imag)


def cropped_page(picture: Picture) -> str:
    return "\n".join(
        [
            r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,amsmath,tikz}",
            r"\begin{document}\setbox0\hbox{%",
            tikz(picture) + "}",
            r"\pdfpagewidth\wd0 \pdfpageheight\ht0 \hoffset-1in \voffset-1in \shipout\box0",
            r"\end{document}",
        ]
    )
