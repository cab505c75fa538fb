"""A derivation as Markdown with dollars, which Jupyter, GitHub and VS Code all typeset."""

import re
from collections.abc import Sequence

from symq.notation.ink import Ink
from symq.render.latex import block_rows, grid_maths, row_cells
from symq.render.outline import Block, Figure, Grid, Line, Paragraph, Part

WIDTH = 44.0


def escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>&#$|~\n]", lambda mark: f"&#{ord(mark[0])};", text)


def line_markdown(line: Line) -> str:
    return "".join(f"${piece.latex.strip()}$" if isinstance(piece, Ink) else escaped(piece) for piece in line)


def block_markdown(block: Block) -> str:
    if isinstance(block, Paragraph):
        return line_markdown(block.line)
    assert not isinstance(block, Figure)
    if isinstance(block, Grid):
        return f"$$\n{grid_maths(block)}\n$$"
    rows = block_rows(block, WIDTH)
    has_labels = any(row.label.latex for row in rows)
    lines = [row_cells(row, has_labels) + (f" && ({row.number})" if row.number else "") for row in rows]
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}\n$$"


def markdown(title: str, parts: Sequence[Part]) -> str:
    blocks = [f"## {escaped(title)}"] if title else []
    for part in parts:
        blocks += [f"### {line_markdown(part.heading)}"] if part.heading else []
        blocks += map(block_markdown, part.blocks)
    return "\n\n".join(blocks) + "\n"
