"""A derivation as slides. Frames break by measured height, and never between a sentence and its formula."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from symq.notation.escaping import latex_text
from symq.render.latex import PACKAGES, block_rows, figure_latex, grid_latex, line_latex, rows_latex
from symq.render.outline import WHERE, Figure, Grid, Paragraph, Part, line_width
from symq.render.rows import Row

WIDTH = 36.0  # ems of a 16:9 frame at 11pt
DIAGRAM_HEIGHT = 17.0
# Other heights are in points.
FRAME_HEIGHT = 222.0
EM = 11.0
LINE = 13.6
ROUND_A_DISPLAY = 10.0
BETWEEN_ROWS = 5.0

_PREAMBLE = [
    r"\documentclass[aspectratio=169,t]{beamer}",
    *PACKAGES,
    r"\usefonttheme[onlymath]{serif}",
    r"\setbeamertemplate{navigation symbols}{}",
    r"\setbeamertemplate{footline}{\hfill\usebeamercolor[fg]{page number in head/foot}"
    r"\insertframenumber\quad\vskip3pt}",
    r"\setlength{\jot}{5pt}",
    r"\newcommand{\tightdisplays}{\abovedisplayskip=4pt \belowdisplayskip=5pt"
    r" \abovedisplayshortskip=4pt \belowdisplayshortskip=5pt}",
]


@dataclass(frozen=True)
class _Piece:
    """A paragraph, a table, or one row of a display."""

    content: str | Row
    height: float
    block: tuple[int, int]
    may_end_frame: bool


def beamer(title: str, parts: Sequence[Part]) -> str:
    lines = [*_PREAMBLE, f"\\title{{{latex_text(title)}}}", r"\date{}", r"\begin{document}", r"\maketitle"]
    for heading, pieces in _shared_frames(parts, latex_text(title)):
        lines += ["", f"\\begin{{frame}}{{{heading}}}", r"\tightdisplays", *_frame_body(pieces), r"\end{frame}"]
    return "\n".join([*lines, "", r"\end{document}", ""])


def _shared_frames(parts: Sequence[Part], untitled: str) -> list[tuple[str, list[_Piece]]]:
    """Each part starts a frame, unless all of it fits under what the last frame holds."""
    frames: list[tuple[str, list[_Piece]]] = []
    for number, part in enumerate(parts):
        heading, pieces = line_latex(part.heading) or untitled, list(_pieces(part, number))
        inset = _Piece(f"\\par\\medskip\\structure{{\\large {heading}}}\\par", LINE + 9, (number, -1), False)
        if len(frames) > 1 and _height([*frames[-1][1], inset, *pieces]) <= FRAME_HEIGHT - 8:
            frames[-1][1].extend([inset, *pieces])
        else:
            frames += [(heading + " (continued)" * bool(at), own) for at, own in enumerate(_frames(pieces))]
    return frames


def _pieces(part: Part, part_number: int) -> Iterator[_Piece]:
    for number, block in enumerate(part.blocks):
        key = part_number, number
        if isinstance(block, Paragraph):
            leads_on = number + 1 < len(part.blocks) and not isinstance(part.blocks[number + 1], Paragraph)
            yield _Piece(
                line_latex(block.line), LINE * math.ceil(line_width(block.line) / (WIDTH + 1)), key, not leads_on
            )
        elif isinstance(block, Figure):
            yield _Piece(figure_latex(block), EM * block.scale * block.picture.size.imag + ROUND_A_DISPLAY, key, True)
        elif isinstance(block, Grid):
            yield _Piece(grid_latex(block, WIDTH), LINE * (len(block.rows) + 1) + ROUND_A_DISPLAY, key, True)
        else:
            rows, is_explained_next = block_rows(block, WIDTH), part.blocks[number + 1 : number + 2] == (WHERE,)
            for row in rows:
                may_end = row.ends_formula and not (is_explained_next and row is rows[-1])
                yield _Piece(row, LINE * row.height + BETWEEN_ROWS, key, may_end)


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
            good = (n for n in range(most, 0, -1) if n == len(rest) or rest[n - 1].may_end_frame)
            bearable = (n for n in range(most, 0, -1) if isinstance(rest[n - 1].content, Row))
            count = next(itertools.chain(good, bearable), most)
            frames.append(rest[:count])
            rest = rest[count:]
        return frames

    fewest = fill(FRAME_HEIGHT)
    even = fill(min(FRAME_HEIGHT, 1.25 * _height(pieces) / len(fewest))) if len(fewest) > 1 else fewest
    return even if len(even) == len(fewest) else fewest


def _frame_body(pieces: list[_Piece]) -> Iterator[str]:
    is_in_paragraph = False
    for block in dict.fromkeys(piece.block for piece in pieces):
        contents = [piece.content for piece in pieces if piece.block == block]
        rows = [content for content in contents if isinstance(content, Row)]
        if rows and not is_in_paragraph:
            yield r"\vspace{-\baselineskip}"  # TeX sets an empty line above a display that starts a paragraph
        yield rows_latex(rows) if rows else str(contents[0])
        is_in_paragraph = block[1] >= 0 and "tikzpicture}" not in str(contents[0])
