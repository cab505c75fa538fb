"""A derivation as slides. Frames break by measured height, and never between a sentence and its formula."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from symq.notation.escaping import latex_text
from symq.render.latex import PACKAGES, block_rows, grid_latex, line_latex, rows_latex
from symq.render.outline import Grid, Paragraph, Part, line_width
from symq.render.rows import Row

WIDTH = 36.0  # ems of a 16:9 frame at 11pt
# Heights are in points.
FRAME_HEIGHT = 212.0
LINE = 13.6
ROUND_A_DISPLAY = 10.0
BETWEEN_ROWS = 5.0

_PREAMBLE = [
    r"\documentclass[aspectratio=169,t]{beamer}",
    *PACKAGES,
    r"\usefonttheme[onlymath]{serif}",
    r"\setbeamertemplate{navigation symbols}{}",
    r"\setbeamertemplate{footline}[frame number]",
    r"\setlength{\jot}{5pt}",
    r"\newcommand{\tightdisplays}{\abovedisplayskip=4pt \belowdisplayskip=5pt"
    r" \abovedisplayshortskip=4pt \belowdisplayshortskip=5pt}",
]


@dataclass(frozen=True)
class _Piece:
    """A paragraph, a table, or one row of a display."""

    content: str | Row
    height: float
    block: int
    may_end_frame: bool


def beamer(title: str, parts: Sequence[Part]) -> str:
    lines = [*_PREAMBLE, f"\\title{{{latex_text(title)}}}", r"\date{}", r"\begin{document}", r"\maketitle"]
    for part in parts:
        heading = line_latex(part.heading) or latex_text(title)
        for number, pieces in enumerate(_frames(list(_pieces(part)))):
            lines += ["", f"\\begin{{frame}}{{{heading}{' (continued)' * bool(number)}}}", r"\tightdisplays"]
            lines += [*_frame_body(pieces), r"\end{frame}"]
    return "\n".join([*lines, "", r"\end{document}", ""])


def _pieces(part: Part) -> Iterator[_Piece]:
    for number, block in enumerate(part.blocks):
        if isinstance(block, Paragraph):
            leads_on = number + 1 < len(part.blocks) and not isinstance(part.blocks[number + 1], Paragraph)
            yield _Piece(
                line_latex(block.line), LINE * math.ceil(line_width(block.line) / (WIDTH - 1.5)), number, not leads_on
            )
        elif isinstance(block, Grid):
            yield _Piece(grid_latex(block, WIDTH), LINE * (len(block.rows) + 1) + ROUND_A_DISPLAY, number, True)
        else:
            for row in block_rows(block, WIDTH):
                yield _Piece(row, LINE * row.height + BETWEEN_ROWS, number, row.ends_formula)


def _height(pieces: Sequence[_Piece]) -> float:
    displays = {piece.block for piece in pieces if isinstance(piece.content, Row)}
    opens_with_a_display = isinstance(pieces[0].content, Row)
    return sum(piece.height for piece in pieces) + ROUND_A_DISPLAY * len(displays) + 4 * opens_with_a_display


def _frames(pieces: list[_Piece]) -> list[list[_Piece]]:
    """As few frames as fit, about equally full."""

    def fill(limit: float) -> list[list[_Piece]]:
        frames, rest = [], pieces
        while rest:
            most = 1
            while most < len(rest) and _height(rest[: most + 1]) <= limit:
                most += 1
            count = next((n for n in range(most, 0, -1) if n == len(rest) or rest[n - 1].may_end_frame), most)
            frames.append(rest[:count])
            rest = rest[count:]
        return frames

    fewest = fill(FRAME_HEIGHT)
    even = fill(min(FRAME_HEIGHT, 1.25 * _height(pieces) / len(fewest))) if len(fewest) > 1 else fewest
    return even if len(even) == len(fewest) else fewest


def _frame_body(pieces: list[_Piece]) -> Iterator[str]:
    if isinstance(pieces[0].content, Row):
        yield r"\vspace{-\baselineskip}"
    for block in dict.fromkeys(piece.block for piece in pieces):
        contents = [piece.content for piece in pieces if piece.block == block]
        rows = [content for content in contents if isinstance(content, Row)]
        yield rows_latex(rows) if rows else str(contents[0])
