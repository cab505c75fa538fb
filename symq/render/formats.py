"""The list of output formats."""

import contextlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from symq.errors import InputError, NoAnswerError, SymqError, shortened, suggestion
from symq.models.chain import Chain
from symq.models.declaration import Declaration
from symq.models.markov_queue import servers_of
from symq.models.network import Network
from symq.notation.notations import Notation
from symq.notation.page_printer import PagePrinter
from symq.notation.printer import Printer
from symq.render import beamer, html, latex, markdown, text
from symq.render.diagrams.layout import layout
from symq.render.diagrams.shapes import Picture
from symq.render.diagrams.tikz import fitting_scale
from symq.render.diagrams.window import window_of
from symq.render.outline import Figure, Part, outline
from symq.steps.records import Detail, Equation, Section

MOST_TERMS = 60  # of one sum on a page
SMALLEST_SCALE = 0.5  # at which a diagram can be read


@dataclass(frozen=True)
class Format:
    write: Callable[[str, Sequence[Part]], str]
    width: float  # in ems
    diagram_height: float = 0  # in ems; none for a format without diagrams
    can_unfold: bool = False


FORMATS = {
    "text": Format(text.text_document, 70),
    "latex": Format(latex.fragment, latex.FRAGMENT_WIDTH),
    "article": Format(latex.article, latex.ARTICLE_WIDTH, latex.DIAGRAM_HEIGHT),
    "beamer": Format(beamer.beamer, beamer.WIDTHS["16:9"], beamer.DIAGRAM_HEIGHT),
    "markdown": Format(markdown.markdown, markdown.WIDTH),
    "html": Format(html.html_page, html.WIDTH, html.DIAGRAM_HEIGHT, can_unfold=True),
}
_BY_SUFFIX = {".txt": "text", ".tex": "article", ".pdf": "article", ".md": "markdown", ".html": "html"}


def format_for(name: str | None, path: Path | None = None, aspect: str | None = None, handout: bool = False) -> Format:
    suffix = path.suffix.lower() if path else ".txt"
    if suffix in (".yaml", ".yml", ".json") or (name is None and suffix not in _BY_SUFFIX):
        cure = "End the name with .tex, .pdf, .html, .md or .txt"
        raise InputError(f"symq cannot write a derivation to '{shortened(str(path))}'. {cure}.")
    name = _BY_SUFFIX[suffix] if name is None else name.lower()
    if name not in FORMATS:
        raise InputError(f"'{shortened(name)}' is not a format. {suggestion(name, FORMATS)}")
    if suffix == ".pdf" and name not in ("article", "beamer"):
        raise InputError(f"a PDF cannot be made from the format {name}. Choose article or beamer.")
    if aspect is None and not handout:
        return FORMATS[name]
    if name != "beamer":
        raise InputError("an aspect and a handout are for slides. Add --format beamer.")
    if (aspect := aspect or "16:9") not in beamer.WIDTHS:
        raise InputError(f"'{shortened(str(aspect))}' is not an aspect. Choose 16:9 or 4:3.")
    write = partial(beamer.beamer, aspect=aspect, handout=handout)
    return replace(FORMATS[name], write=write, width=beamer.WIDTHS[aspect])


def detail_from(name: str) -> Detail:
    if name.upper() not in Detail.__members__:
        raise InputError(f"'{shortened(name)}' is not a level of detail. Choose brief, normal or full.")
    return Detail[name.upper()]


def names_in(model: Declaration) -> set[str]:
    names = {symbol.name for symbol in (*model.parameters(), *model.definitions, *getattr(model, "variables", ()))}
    return names | {f"{family}_0" for family in model.families()}


def notation_of(model: Declaration) -> Notation:
    if isinstance(model, Network):  # books on networks write X for a throughput
        return replace(model.notation, chosen={"throughput": "X", **model.notation.chosen}).among(names_in(model))
    return model.notation.among(names_in(model), servers_of(model))


def rendered(
    model: Declaration, sections: Sequence[Section], results: Collection[Equation], format: Format, detail: Detail
) -> str:
    sides = (
        side
        for section in sections
        for step in section.steps
        for part in step.walk()
        for e in part.equations
        for side in e.sides
    )
    taken = names_in(model).union(*({str(symbol) for symbol in side.free_symbols} for side in sides))
    printer = PagePrinter(notation_of(model), taken, format.width, MOST_TERMS)
    parts = outline(sections, {each.origin or each for each in results}, printer, detail, format.can_unfold)
    if format.diagram_height and parts:
        with contextlib.suppress(SymqError):  # the working stands without a diagram
            picture = picture_of(model)
            if (scale := fitting_scale(picture, format.width - 0.5, format.diagram_height)) >= SMALLEST_SCALE:
                parts[0] = replace(parts[0], blocks=(Figure(picture, scale), *parts[0].blocks))
    return format.write(model.title, parts)


def picture_of(model: Declaration) -> Picture:
    if not isinstance(model, Chain):
        raise NoAnswerError(
            "symq draws state diagrams, and this model is no Markov chain. Choose a chain or an M/M queue."
        )
    return layout(window_of(model), Printer(notation_of(model), e_is_a_parameter="e" in names_in(model)))
