"""Values laid out for a table or a plot."""

from dataclasses import dataclass

from sympy import Basic, Expr, Symbol

from symq.errors import SymqError


@dataclass(frozen=True)
class Series:
    quantity: Expr
    typed: str
    case: str  # the name of its model, if there are several
    setting: tuple[Symbol, Expr] | None  # its member of a family of curves
    cells: tuple[Basic | SymqError, ...]
    is_approximate: bool


@dataclass(frozen=True)
class Sheet:
    """With no axis, each series has one cell."""

    axis: Symbol | None
    points: tuple[Expr, ...]
    is_whole: bool
    series: tuple[Series, ...]
    given: tuple[tuple[Symbol, Expr], ...]  # the values that all the series share

    @property
    def errors(self) -> list[SymqError]:
        return [cell for series in self.series for cell in series.cells if isinstance(cell, SymqError)]
