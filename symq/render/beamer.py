"""A derivation as slides. Frames break by measured height, and never between a sentence and its formula."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from symq.notation.escaping import latex_text
from symq.render.latex import PACKAGES, block_rows, figure_latex, grid_latex, line_latex, rows_latex
from symq.render.outline import WHERE, Figure, Grid, Paragraph, Part, line_width
from symq.render.rows import Row

WIDTHS = {"16:9": 36.0, "4:3": 30.5}  # ems of a frame
_CLASS_OPTIONS = {"16:9": "aspectratio=169", "4:3": "10pt"}
DIAGRAM_HEIGHT = 17.0
# Other heights are in points.
FRAME_HEIGHT = 222.0
EM = 11.0
LINE = 13.6
ROUND_A_DISPLAY = 10.0
BETWEEN_ROWS = 5.0

_PREAMBLE = [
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


def beamer(title: str, parts: Sequence[Part], aspect: str = "16:9", handout: bool = False) -> str:
    options = f"{_CLASS_OPTIONS[aspect]},t{',handout' * handout}"
    lines = [
        f"\\documentclass[{options}]{{beamer}}",
        *_PREAMBLE,
        f"\\title{{{latex_text(title)}}}",
        r"\date{}",
        r"\begin{document}",
        r"\maketitle",
    ]
    for heading, pieces in _shared_frames(parts, latex_text(title), WIDTHS[aspect]):
        lines += ["", f"\\begin{{frame}}{{{heading}}}", r"\tightdisplays", *_frame_body(pieces), r"\end{frame}"]
    return "\n".join([*lines, "", r"\end{document}", ""])


def _shared_frames(parts: Sequence[Part], untitled: str, width: float) -> list[tuple[str, list[_Piece]]]:
    """Each part starts a frame, unless all of it fits under what the last frame holds."""
    frames: list[tuple[str, list[_Piece]]] = []
    for number, part in enumerate(parts):
        heading, pieces = line_latex(part.heading) or untitled, list(_pieces(part, number, width))
        inset = _Piece(f"\\par\\medskip\\structure{{\\large {heading}}}\\par", LINE + 9, (number, -1), False)
        if len(frames) > 1 and _height([*frames[-1][1], inset, *pieces]) <= FRAME_HEIGHT - 8:
            frames[-1][1].extend([inset, *pieces])
        else:
            frames += [(heading + " (continued)" * bool(at), own) for at, own in enumerate(_frames(pieces))]
    return frames


def _pieces(part: Part, part_number: int, width: float) -> Iterator[_Piece]:
    for number, block in enumerate(part.blocks):
        key = part_number, number
        if isinstance(block, Paragraph):
            leads_on = number + 1 < len(part.blocks) and not isinstance(part.blocks[number + 1], Paragraph)
            yield _Piece(
                line_latex(block.line), LINE * math.ceil(line_width(block.line) / (width + 1)), key, not leads_on
            )
        elif isinstance(block, Figure):
            yield _Piece(figure_latex(block), EM * block.scale * block.picture.size.imag + ROUND_A_DISPLAY, key, True)
        elif isinstance(block, Grid):
            yield _Piece(grid_latex(block, width), LINE * (len(block.rows) + 1) + ROUND_A_DISPLAY, key, True)
        else:
            rows, is_explained_next = block_rows(block, width), part.blocks[number + 1 : number + 2] == (WHERE,)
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
    """A sentence appears with its first formula, and each further formula by itself."""
    is_in_paragraph, is_step_complete, overlay = False, False, 1
    for block in dict.fromkeys(piece.block for piece in pieces):
        contents = [piece.content for piece in pieces if piece.block == block]
        rows = [content for content in contents if isinstance(content, Row)]
        if is_step_complete:
            yield f"\\onslide<{(overlay := overlay + 1)}->%"
        first = overlay
        for number, above in enumerate(rows[:-1], 1):
            overlay += above.ends_formula and block[0] > 0  # the first part only describes the model
            rows[number] = replace(rows[number], overlay=overlay if overlay > first else None)
        is_step_complete = bool(rows) and block[0] > 0
        if rows and not is_in_paragraph:
            yield r"\vspace{-\baselineskip}"  # TeX sets an empty line above a display that starts a paragraph
        yield rows_latex(rows) if rows else str(contents[0])
        is_in_paragraph = block[1] >= 0 and "tikzpicture}" not in str(contents[0])
