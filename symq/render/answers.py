"""Answers without their working: for the terminal, for Jupyter and as JSON."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Basic

from symq.algebra.precise import decimal, is_a_number, to_float
from symq.methods.answers import Answer
from symq.models.declaration import Declaration
from symq.notation import ink
from symq.notation.ink import Ink
from symq.notation.names import python_name
from symq.notation.plain_sympy import exported, sympy_text
from symq.notation.printer import RELATIONS, Printer
from symq.render.formats import FORMATS, names_in, notation_of, rendered
from symq.render.numbers import number_sides
from symq.steps.records import DEFINITION, Detail, Equation, Section, Sentence, Step, equation, sentence


@dataclass(frozen=True)
class Report:
    model: Declaration
    answers: Mapping[str, Answer]  # keyed as the user typed them
    conditions: Sequence[Basic]
    notes: Sequence[Sentence]

    @property
    def printer(self) -> Printer:
        return Printer(notation_of(self.model), e_is_a_parameter="e" in names_in(self.model))

    def _supporting(self) -> list[Equation]:
        shown = {answer.wanted for answer in self.answers.values()}
        needed = {each.subject: each for answer in self.answers.values() for each in answer.where}
        return [each for subject, each in needed.items() if subject not in shown]

    def _closing_words(self) -> list[Sentence]:
        return [*([sentence("This holds if {}.", list(self.conditions))] if self.conditions else []), *self.notes]

    def text(self) -> str:
        printer, lines = self.printer, []
        for answer in self.answers.values():
            sides = number_sides(answer.shown, printer)
            if answer.is_approximate:
                sides[0] = "≈", sides[0][1]
            signs = [RELATIONS[sign] if isinstance(answer.value, sympy.Expr) else ink.glyph(": ") for sign, _ in sides]
            pieces: list[Ink] = [piece for sign, (_, side) in zip(signs, sides, strict=True) for piece in (sign, side)]
            lines.append(ink.row(printer(answer.wanted), *pieces).text)
        lines += [f"where {printer(e.subject).text} = {printer(e.value).text}" for e in self._supporting()]
        lines += [
            "".join(w if isinstance(w, str) else printer(w).text for w in words) for words in self._closing_words()
        ]
        return "\n".join(lines) + "\n"

    def markdown(self) -> str:
        results = [equation(a.wanted, a.shown, relation=_relation(a)) for a in self.answers.values()]
        steps = [Step("answers", (), (*results, *self._supporting()), DEFINITION)]
        steps += [Step("note", words, (), DEFINITION) for words in self._closing_words()]
        return rendered(self.model, [Section((), tuple(steps))], results, FORMATS["markdown"], Detail.NORMAL)

    def json(self) -> dict[str, Any]:
        formulas = [*(answer.value for answer in self.answers.values()), *self.conditions]
        symbols = {python_name(symbol.name) for formula in formulas for symbol in exported(formula).free_symbols}
        return {
            "symbols": sorted(symbols),
            "conditions": [sympy_text(condition) for condition in self.conditions],
            "results": {key: self._result(answer) for key, answer in self.answers.items()},
        }

    def _result(self, answer: Answer) -> dict[str, Any]:
        value: float | bool | None = None
        digits = None
        if answer.value in (sympy.true, sympy.false):
            value = bool(answer.value)
        elif is_a_number(answer.value):
            value, digits = to_float(answer.value), decimal(answer.value)
            value = value if math.isfinite(value) else None
        return {
            "expression": sympy_text(answer.value),
            "latex": self.printer(answer.value).latex,
            "value": value,
            "decimal": digits,
            "approximate": answer.is_approximate,
        }


def _relation(answer: Answer) -> str:
    return ":" if not isinstance(answer.value, sympy.Expr) else "≈" if answer.is_approximate else "="
