"""From an answer to the closed form that takes numbers."""

from dataclasses import replace

import sympy
from sympy import Expr

from symq.algebra.nodes import conjuncts
from symq.algebra.terms import Family, Quantity
from symq.api.request import Request
from symq.errors import NoAnswerError, shortened
from symq.methods.answers import Answers
from symq.numeric.closed_form import ClosedForm, Point


def closed_form(request: Request, answers: Answers, name: str, wanted: Expr) -> ClosedForm:
    answer = answers.answer(wanted)
    if not isinstance(answer.value, Expr):
        raise NoAnswerError(f"{shortened(name)} is a condition, not a number. Ask for another quantity.")
    if answer.value.has(Family, Quantity):
        cure = "Give the sizes values, or the times a distribution"
        raise NoAnswerError(f"{shortened(name)} is not a formula in finitely many parameters. {cure}.")

    def solve_at(point: Point) -> Expr:
        names = tuple(name for name in request.names if sympy.Symbol(name) not in point)
        there = replace(request, settings={**request.settings, **point}, names=names)
        return Answers(there.question()).answer(wanted).value

    model = request.with_values_in()
    parameters = model.parameters() - answers.replaced - {getattr(model, "time", None)}
    parameters |= model.definitions.keys() & answer.value.free_symbols
    conditions = [each for each in (*answers.conditions, *conjuncts(answer.when)) if each.free_symbols]
    conditions += [each for each in model.ranges() if each.free_symbols <= answer.value.free_symbols]
    indices = {symbol for each in answer.wanted.atoms(Quantity) if each.kind == "pi" for symbol in each.free_symbols}
    names = {meaning: name for name, meaning in model.definitions.items() if name not in answer.value.free_symbols}
    whole = frozenset(model.sizes() | indices)
    return ClosedForm(
        name,
        answer.value,
        conditions,
        answers.stable_if,
        frozenset(parameters),
        whole,
        names,
        solve_at,
        answer.is_approximate,
    )
