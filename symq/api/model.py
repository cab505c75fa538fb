"""A model, as Python users hold it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import sympy
from sympy import Basic, Symbol

from symq.api import matrices
from symq.api.derivation import Derivation
from symq.api.diagram import Diagram
from symq.api.request import Request, request_for
from symq.api.solution import Solution
from symq.methods.chains.description import describe
from symq.methods.choice import method_for
from symq.methods.solver import Problem
from symq.models.chain import Chain
from symq.models.loading import read_model, read_notation
from symq.models.python_entries import PythonEntries
from symq.models.state_space import StateSpace
from symq.notation.printer import printer_for
from symq.render.formats import FORMATS, rendered
from symq.steps.records import Detail
from symq.steps.working import Working


class Model:
    """A declared chain or queue. Make one with `symq.load` or `symq.chain`; it never changes."""

    def __init__(self, request: Request) -> None:
        self._request = request

    @property
    def title(self) -> str:
        return self._request.model.title

    @property
    def parameters(self) -> tuple[Symbol, ...]:
        """The symbols that have no value yet."""
        return tuple(map(self._request.export, sorted(self._request.with_values_in().parameters(), key=str)))

    def with_values(self, values: Mapping[Any, Any] | None = None, /, **keywords: Any) -> "Model":
        """The same model with numbers or formulas for some names: `with_values(lam=3, mu="2 lam")`."""
        entries = PythonEntries()
        given = {**(values or {}), **keywords}
        pairs = [(entries.entry(name, str(name)), entries.entry(value, str(name))) for name, value in given.items()]
        return Model(self._request.with_settings(pairs, entries.own_symbols))

    def with_notation(self, notation: str | Mapping[str, str]) -> "Model":
        """The same model, printed in the notation "NT", "LW" or "expectation", or with these letters."""
        chosen = read_notation(PythonEntries().entry(notation, "notation"))
        return Model(replace(self._request, model=replace(self._request.model, notation=chosen)))

    def solve(self, values: Mapping[Any, Any] | None = None, /, **keywords: Any) -> Solution:
        """The closed forms, each found when it is first asked for. Values are as for `with_values`."""
        return Solution(self.with_values(values, **keywords)._request)

    def derive(
        self,
        *quantities: str,
        method: str | None = None,
        detail: str = "normal",
        in_terms_of: str | Collection[str] = (),
    ) -> Derivation:
        """The verified working that leads to these quantities, or to the usual ones."""
        request = self._request.in_terms_of([in_terms_of] if isinstance(in_terms_of, str) else in_terms_of)
        return Derivation(request, quantities, method, detail)

    def diagram(self) -> Diagram:
        """The state diagram of a chain. An infinite or symbolic one shows its first states, thresholds and last."""
        return Diagram(self._request)

    def _space(self) -> StateSpace:
        return matrices.space_of(self._request.with_values_in())

    @property
    def states(self) -> list[Any]:
        """The states of a finite chain, in the order of its matrices."""
        space = self._space()
        return matrices.state_names(space, range(len(space.states)))

    def structure(self) -> matrices.Structure:
        return matrices.structure(self._space())

    def balance_equations(self, method: str = "states") -> list[Basic]:
        """As SymPy equations in `pi[state]`: one for each state, or with `method="cuts"` one for each cut."""
        return [self._request.export(each) for each in matrices.balance_equations(self._space(), method)]

    def generator_matrix(self) -> Basic:
        """Q. In discrete time it is P - I."""
        return self._request.export(matrices.generator(self._space()))

    def transition_matrix(self, step: Any = None) -> Basic:
        """P. In continuous time it is I + Q step, for a short time step, by default the symbol dt."""
        entries = PythonEntries()
        length = None if step is None else entries.entry(step, "step").formula()
        return self._request.export(matrices.transition(self._space(), length)).xreplace(entries.own_symbols)

    def jump_matrix(self) -> Basic:
        """The transition matrix of the jump chain: where the chain goes when it next changes state."""
        return self._request.export(matrices.jumps(self._space()))

    def as_chain(self) -> "Model":
        """A small closed network as a Markov chain, with a count for each station as its state."""
        return self._as_model(self._space().chain)

    def reversed_chain(self) -> "Model":
        """A finite chain run backward in time, on its recurrent states."""
        return self._as_model(matrices.reversed_chain(self._space()))

    def _as_model(self, chain: Chain) -> "Model":
        return Model(replace(self._request, model=replace(chain, defaults={}), settings={}))

    def _described(self, format: str) -> str:
        model = self._request.with_values_in()
        if isinstance(model, Chain):
            work = Working(model)
            describe(work, model)
        else:
            work = method_for(problem := Problem(model, is_shown=True))(problem).work
        return rendered(model, work.sections, (), FORMATS[format], Detail.NORMAL)

    def __repr__(self) -> str:
        return self._described("text").rstrip()

    def _repr_markdown_(self) -> str:
        return self._described("markdown")


def load(model: str | Path | Mapping[str, Any]) -> Model:
    """From Kendall notation, the path of a model file, the name of a course entry, or a mapping like a file's."""
    if isinstance(model, str | Path):
        return Model(request_for(model))
    entries = PythonEntries()
    return Model(Request(read_model(entries.entry(model, "model")), own_symbols=entries.own_symbols))


def chain(transitions: Any = None, **keys: Any) -> Model:
    """A chain from its arrows, as in `chain({(0, 1): "lambda", (1, 0): "mu"})`. Keywords are the keys of a file."""
    entries = PythonEntries()
    root = entries.keywords({"transitions": transitions, **keys}, "symq.chain")
    return Model(Request(read_model(root), own_symbols=entries.own_symbols))


def latex(expression: Any) -> str:
    """Any SymPy expression in LaTeX, as a textbook would print it."""
    if not isinstance(expression, Basic):
        expression = (
            sympy.ImmutableMatrix(expression)
            if isinstance(expression, sympy.MatrixBase)
            else PythonEntries().entry(expression, "symq.latex").formula()
        )
    return printer_for(expression)(expression).latex
