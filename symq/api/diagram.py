"""A state diagram, ready to be shown or saved."""

from pathlib import Path

from symq.api.request import Request
from symq.errors import InputError, shortened
from symq.render.diagrams.tikz import cropped_page, tikz
from symq.render.files import write_whole
from symq.render.formats import picture_of
from symq.render.pdf import pdf_from


class Diagram:
    """Made by `Model.diagram`. It draws itself in Jupyter."""

    def __init__(self, request: Request) -> None:
        self._request, self._picture = request, picture_of(request.with_values_in())

    def svg(self) -> str:
        from symq.render.diagrams.svg import svg

        return svg(self._picture, self._request.model.title)

    def tikz(self) -> str:
        """One `tikzpicture`, which needs the packages tikz and amsmath."""
        return tikz(self._picture) + "\n"

    def png(self) -> bytes:
        import resvg_py

        return bytes(resvg_py.svg_to_bytes(svg_string=self.svg(), zoom=3, skip_system_fonts=True))

    def pdf(self) -> bytes:
        return pdf_from(cropped_page(self._picture))

    def save(self, path: str | Path) -> None:
        """The ending chooses the format: .svg, .png, .tex or .pdf."""
        writers = {".svg": self.svg, ".png": self.png, ".tex": self.tikz, ".pdf": self.pdf}
        if (writer := writers.get(Path(path).suffix.lower())) is None:
            cure = "End the name with .svg, .png, .tex or .pdf"
            raise InputError(f"symq cannot write a diagram to '{shortened(str(path))}'. {cure}.")
        write_whole(Path(path), writer(), self._request.sources)  # type: ignore[arg-type]

    def _repr_svg_(self) -> str:
        return self.svg()
