"""Blocks as LaTeX, and the fragment and the article that are made of them."""

from collections.abc import Sequence
from dataclasses import replace

from symq.notation.escaping import latex_text
from symq.notation.ink import Ink, Run
from symq.notation.page_printer import broken
from symq.render.diagrams.tikz import tikz
from symq.render.outline import Block, Display, Figure, Gallery, Grid, Line, Paragraph, Part
from symq.render.rows import NOTHING, Row, rows_of

FRAGMENT_WIDTH = 32.0  # ems: the text of the standard classes, on paper or on a 4:3 slide at 10pt
ARTICLE_WIDTH = 41.0
DIAGRAM_HEIGHT = 30.0
PACKAGES = [r"\usepackage[T1]{fontenc}", r"\usepackage{lmodern}", r"\usepackage{amsmath}", r"\usepackage{tikz}"]


def line_latex(line: Line) -> str:
    return "".join(f"${piece.latex}$" if isinstance(piece, Ink) else latex_text(piece) for piece in line)


def block_rows(block: Display | Gallery, width: float) -> list[Row]:
    if isinstance(block, Display):
        return rows_of(block.formulas, width)
    lines: list[tuple[Run, float]] = []
    for item in block.items:
        if lines and lines[-1][0].width + item.width + 2 <= width:
            run, height = lines.pop()
            lines.append(
                (Run(rf"{run.latex} \qquad {item.latex}", run.width + item.width + 2), max(height, item.height))
            )
        else:
            lines += [(run, item.height) for run in broken(item, width)]
    return [Row(NOTHING, NOTHING, run, height, ends_formula=True) for run, height in lines]


def row_cells(row: Row, has_labels: bool) -> str:
    return (rf"&{row.label.latex}\quad & " if has_labels else "") + f"{row.left.latex} &{row.right.latex.strip()}"


def _row_latex(row: Row, has_labels: bool) -> str:
    if not row.overlay:
        return row_cells(row, has_labels).strip() + (rf" \tag{{{row.number}}}" if row.number else "")

    def later(latex: str) -> str:  # \pause fails inside align
        return rf"\uncover<{row.overlay}->{{{latex}}}" if latex else ""

    cells = replace(
        row,
        label=Run(later(row.label.latex), 0),
        left=Run(later(row.left.latex), 0),
        right=Run(later("{}" + row.right.latex.strip()), 0),
    )
    return row_cells(cells, has_labels).strip() + (rf" \tag*{{{later(f'({row.number})')}}}" if row.number else "")


def rows_latex(rows: Sequence[Row]) -> str:
    has_labels = any(row.label.latex for row in rows)
    lines = [_row_latex(row, has_labels) for row in rows]
    body = " \\\\\n".join(f"  {line}" for line in lines)
    if has_labels:
        return f"\\begin{{alignat*}}{{2}}\n{body}\n\\end{{alignat*}}"
    return f"\\begin{{align*}}\n{body}\n\\end{{align*}}"


def grid_maths(grid: Grid) -> str:
    rows = " \\\\\n".join("  " + " & ".join(cell.latex for cell in row) for row in grid.rows)
    if grid.matrix_name is not None:
        return f"{grid.matrix_name.latex} = \\begin{{pmatrix}}\n{rows}\n\\end{{pmatrix}}"
    header = " & ".join(cell.latex for cell in grid.header)
    return f"\\begin{{array}}{{{'r' * len(grid.header)}}}\n  {header} \\\\ \\hline\n{rows}\n\\end{{array}}"


def grid_latex(grid: Grid, width: float) -> str:
    if grid.width > width:
        return f"\\[\\resizebox{{0.98\\linewidth}}{{!}}{{${grid_maths(grid)}$}}\\]"
    return f"\\[\n{grid_maths(grid)}\n\\]"


def figure_latex(figure: Figure) -> str:
    return f"{{\\centering\n{tikz(figure.picture, figure.scale)}\\par}}\\smallskip"


def block_latex(block: Block, width: float) -> str:
    if isinstance(block, Figure):
        return figure_latex(block)
    if isinstance(block, Paragraph):
        return line_latex(block.line)
    return grid_latex(block, width) if isinstance(block, Grid) else rows_latex(block_rows(block, width))


def _body(parts: Sequence[Part], width: float) -> str:
    sections = []
    for part in parts:
        heading = [f"\\subsection*{{{line_latex(part.heading)}}}"] if part.heading else []
        sections.append("\n".join([*heading, *(block_latex(block, width) for block in part.blocks)]))
    return "\n\n".join(sections) + "\n"


def fragment(title: str, parts: Sequence[Part]) -> str:
    return f"% {latex_text(title)}. Needs amsmath and graphicx.\n{_body(parts, FRAGMENT_WIDTH)}"


def article(title: str, parts: Sequence[Part]) -> str:
    preamble = [r"\documentclass[11pt]{article}", *PACKAGES, r"\usepackage{graphicx}"]
    preamble += [
        r"\usepackage[a4paper,textwidth=16cm,vmargin=2.5cm]{geometry}",
        r"\allowdisplaybreaks",
        r"\raggedright",
    ]
    opening = [r"\begin{document}", f"\\section*{{{latex_text(title)}}}", ""]
    return "\n".join([*preamble, *opening, _body(parts, ARTICLE_WIDTH), r"\end{document}", ""])


def book(articles: Sequence[str]) -> str:
    """The articles under one preamble, each on a new page."""
    opening, closing = r"\begin{document}", r"\end{document}"
    bodies = (each.partition(opening)[2].rpartition(closing)[0].strip() for each in articles)
    return "\n".join([articles[0].partition(opening)[0] + opening, "\n\n\\clearpage\n".join(bodies), closing, ""])
