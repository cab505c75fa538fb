"""A verified derivation, ready to be shown or saved."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sympy import Basic

from symq.api.request import Request, spelling
from symq.methods.answers import Worked, work_out
from symq.render.files import write_whole
from symq.render.formats import Format, detail_from, format_for, rendered
from symq.render.pdf import pdf_from
from symq.steps.records import Step


class Derivation:
    """Made by `Model.derive`. It prints as text, and typesets itself in Jupyter."""

    def __init__(self, request: Request, quantities: Sequence[str], method: str | None, detail: str) -> None:
        self._request, self._detail = request, detail_from(detail)
        self._asked = request.each_quantity(quantities)
        self._worked: Worked = work_out(request.with_method(method).question(), list(self._asked.values()))

    @property
    def method(self) -> str:
        return self._worked.method

    @property
    def steps(self) -> tuple[Step, ...]:
        """Frozen records, each with its `code`, `sentence`, `equations`, `ground`, `conditions` and `substeps`."""
        return tuple(step for section in self._worked.sections for step in section.steps)

    @property
    def results(self) -> Mapping[str, Basic]:
        """What the last step for each quantity says."""
        asked = self._asked or {spelling(each): each for each in self._worked.values}
        return {text: self._request.export(self._worked.values[each]) for text, each in asked.items()}

    def render(self, format: str = "text", *, aspect: str | None = None, handout: bool = False) -> str:
        """As "text", "latex" (a fragment), "article", "beamer", "markdown" or "html". The keywords are for slides."""
        return self._rendered(format_for(format, None, aspect, handout))

    def save(
        self, path: str | Path, format: str | None = None, *, aspect: str | None = None, handout: bool = False
    ) -> None:
        """Write the file whole or not at all. Without a format, its ending chooses one."""
        source = self._rendered(format_for(format, path := Path(path), aspect, handout))
        write_whole(path, pdf_from(source) if path.suffix.lower() == ".pdf" else source, self._request.sources)

    def _rendered(self, format: Format) -> str:
        worked = self._worked
        return rendered(worked.model, worked.sections, worked.highlights, format, self._detail)

    def __repr__(self) -> str:
        return self.render().rstrip()

    def _repr_markdown_(self) -> str:
        return self.render("markdown")
