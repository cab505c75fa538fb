"""The closed forms of a model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy
from sympy import Basic, Expr

from symq.algebra.terms import Family
from symq.api.matrices import space_of, state_names
from symq.api.request import Request, spelling
from symq.errors import InputError, SymqError
from symq.methods.answers import Answer, Answers
from symq.models.declaration import Values
from symq.models.quantities import PLAIN
from symq.render.answers import Report


class Solution:
    """Index it with any quantity: `solution["pi[0]"]`, `solution["P(n >= 2)"]`. Also `solution.N`, `solution.pi[0]`."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._answers = Answers(request.question())

    def _answer(self, quantity: str) -> Answer:
        return self._answers.answer(self._request.quantity(quantity))

    def __getitem__(self, quantity: str) -> Basic:
        return self._request.export(self._answer(quantity).value)

    def __getattr__(self, name: str) -> Basic:
        if name.startswith("_") or name not in (*PLAIN, "L", "Lq", "pgf", *self._request.model.measures):
            raise AttributeError(f"a solution has no attribute '{name}'. Index it with a quantity: solution[\"N\"].")
        return self[name]

    def keys(self) -> list[str]:
        """The usual quantities of this model. `dict(solution)` gives them with their values."""
        return list(self._request.model.quantities) or [spelling(quantity) for quantity in self._answers.usual()]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    @property
    def pi(self) -> "StateProbabilities":
        return StateProbabilities(self)

    @property
    def conditions(self) -> list[Basic]:
        """What the parameters must satisfy for the results to hold."""
        self._answer(self.keys()[0])
        return [self._request.export(condition) for condition in self._answers.conditions]

    def in_terms_of(self, *names: Any) -> "Solution":
        """The same results in defined names, such as "rho"."""
        return Solution(self._request.in_terms_of(names))

    def by_method(self, name: str) -> "Solution":
        """The results of another approximation, such as "kingman"."""
        return Solution(self._request.with_method(name))

    def function(self, quantity: str) -> Callable[..., Any]:
        """A NumPy function with a keyword for each parameter (`lam` for lambda), within a relative 1e-12."""
        from symq.numeric.function import NumericFunction

        request, answer = self._request, self._answer(quantity)
        if not isinstance(answer.value, Expr) or answer.value.has(Family):
            raise InputError(
                f"{quantity} is not a formula in finitely many parameters. Give the sizes values, or ask for another."
            )

        def solve_at(point: Values) -> Expr:
            return Solution(replace(request, settings={**request.settings, **point}))._answer(quantity).value

        model = request.with_values_in()
        parameters = model.parameters() - self._answers.replaced - {getattr(model, "time", None)}
        conditions = [*self._answers.conditions, *sympy.And.make_args(answer.when)]
        conditions = [condition for condition in conditions if condition.free_symbols]
        return NumericFunction(quantity, answer.value, conditions, parameters, model.sizes(), solve_at)

    def _report(self, quantities: Sequence[str] = ()) -> Report:
        wanted = self._request.each_quantity(quantities) or {spelling(each): each for each in self._answers.usual()}
        answers = {text: self._answers.answer(each) for text, each in wanted.items()}
        return Report(self._request.model, answers, self._answers.conditions, self._answers.notes)

    def __repr__(self) -> str:
        try:
            return self._report().text().rstrip()
        except SymqError as error:
            return f"<Solution: {error}>"

    def _repr_markdown_(self) -> str | None:
        try:
            return self._report().markdown()
        except SymqError:
            return None


class StateProbabilities(Mapping[Any, Basic]):
    """Indexed by state. For a finite chain it is a whole mapping."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    def __getitem__(self, state: Any) -> Basic:
        return self._solution[f"pi[{', '.join(map(str, state if isinstance(state, tuple) else (state,)))}]"]

    def __iter__(self) -> Iterator[Any]:
        space = space_of(self._solution._request.with_values_in())
        return iter(state_names(space, range(len(space.states))))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, state: object) -> bool:
        return state in list(self)
