"""A result as a NumPy function: floats where their error is known to be small, and exact arithmetic elsewhere."""

import inspect
import keyword
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy
import sympy
from sympy import Basic, Expr, Symbol

from symq.algebra.precise import to_float
from symq.algebra.signs import holds, margin
from symq.errors import InputError, NoAnswerError, SymqError, UndefinedError, listed, suggestion
from symq.notation.names import canonical, python_name
from symq.notation.printer import as_text
from symq.numeric.floats import ROUNDING, Array, Estimator

TOLERANCE = 1e-12

Point = Mapping[Symbol, Expr]


def keyword_for(symbol: Symbol) -> str:
    name = python_name(symbol.name)
    return f"{name}_" if keyword.iskeyword(name) else name


class NumericFunction:
    """Call it with a keyword for each parameter. Arrays broadcast."""

    def __init__(
        self,
        name: str,
        formula: Expr,
        conditions: Sequence[Basic],
        parameters: Collection[Symbol],
        sizes: Collection[Symbol],
        solve_at: Callable[[Point], Expr],
    ) -> None:
        self._formula, self._conditions, self._sizes, self._solve_at = formula, conditions, sizes, solve_at
        self._parameters = set(parameters)
        self._needed = sorted(formula.free_symbols, key=keyword_for)
        self._symbols = {
            keyword_for(symbol): symbol for symbol in (*self._needed, *sorted(parameters, key=keyword_for))
        }
        self.__name__ = name
        self.__signature__ = inspect.Signature(
            [
                inspect.Parameter(
                    word,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=inspect.Parameter.empty if symbol in self._needed else None,
                )
                for word, symbol in self._symbols.items()
            ]
        )

    @property
    def __doc__(self) -> str:  # type: ignore[override]
        provided = f"\n\nIt needs {listed(map(as_text, self._conditions))}." if self._conditions else ""
        return f"{self.__name__} = {as_text(self._formula)}{provided}"

    def __repr__(self) -> str:
        return f"<function {self.__name__}{self.__signature__}>"

    def __call__(self, **given: Any) -> Array:
        arguments = self._arguments(given)
        shape = numpy.broadcast_shapes(*(values.shape for values in arguments.values()))
        estimate = Estimator(arguments)
        values, errors = estimate(self._formula)
        result = numpy.array(numpy.broadcast_to(values, shape), dtype=float)
        doubtful = ~(numpy.asarray(errors) <= TOLERANCE / ROUNDING / 4)
        refused, reasons = numpy.zeros(shape, dtype=bool), []
        for symbol in self._parameters & arguments.keys():
            doubtful = doubtful | (arguments[symbol] == 0)  # a zero can change the shape of the chain
        for reason, fails, unclear in self._checks(arguments, estimate):
            if numpy.any(fails):
                reasons.append(reason)
                refused |= fails
            doubtful = doubtful | unclear
        for flat in numpy.flatnonzero(doubtful & ~refused):
            index = numpy.unravel_index(flat, shape)
            point = {
                s: sympy.Rational(Fraction(float(numpy.broadcast_to(v, shape)[index]))) for s, v in arguments.items()
            }
            try:
                result[index] = self._exactly(point)
            except SymqError as error:
                reasons.append(error.message.rstrip("."))
                refused[index] = True
        if reasons and not shape:
            raise NoAnswerError(f"{self.__name__} has no value here: {reasons[0]}.")
        if reasons:
            result[refused] = numpy.nan
            warnings.warn(f"{self.__name__} is NaN at {refused.sum():,} point(s): {reasons[0]}.", RuntimeWarning, 2)
        return result if shape else float(result)

    def _arguments(self, given: Mapping[str, Any]) -> dict[Symbol, Array]:
        arguments = {}
        for word, values in given.items():
            symbol = self._symbols.get(word) or self._symbols.get(python_name(canonical(word)))
            if symbol is None:
                raise InputError(f"{self.__name__} has no parameter '{word}'. {suggestion(word, self._symbols)}")
            try:
                if values is not None:
                    arguments[symbol] = numpy.asarray(values, dtype=float)
            except (TypeError, ValueError):
                raise InputError(f"'{word}' is not a number or an array of numbers. Give one.") from None
        if missing := [keyword_for(symbol) for symbol in self._needed if symbol not in arguments]:
            raise InputError(
                f"{self.__name__} needs a value for {listed(missing)}. Give it by keyword, as in {missing[0]}=1."
            )
        return arguments

    def _checks(self, arguments: Mapping[Symbol, Array], estimate: Estimator) -> list[tuple[str, Array, Array]]:
        """For each requirement: its wording, where it plainly fails, and where floats cannot tell."""
        checks = []
        for symbol, values in arguments.items():
            lowest = -numpy.inf if symbol.name == "z" else 0
            checks.append(
                (f"{symbol} must be finite and not negative", ~((values >= lowest) & (values < numpy.inf)), False)
            )
            if symbol in self._sizes:
                checks.append((f"{symbol} must be a whole number", values != numpy.floor(values), False))
        for condition in self._conditions:
            if not condition.free_symbols <= arguments.keys():
                continue
            reason = f"it needs {as_text(condition)}"
            if isinstance(condition, sympy.Eq):
                left, right = (estimate(side)[0] for side in condition.args)
                checks.append((reason, ~numpy.isclose(left, right, rtol=TOLERANCE, atol=0), False))
            elif condition.is_Relational and not isinstance(condition, sympy.Ne):
                gap, error = estimate(margin(condition))
                is_clear = numpy.asarray(error) * ROUNDING < 0.5
                checks.append((reason, is_clear & (gap < 0), ~is_clear))
            else:
                checks.append((reason, False, True))
        return checks

    def _exactly(self, point: Point) -> float:
        inequalities = [condition for condition in self._conditions if not isinstance(condition, sympy.Eq)]
        has_a_zero = any(point.get(symbol) == 0 for symbol in self._parameters)
        if not has_a_zero and all(holds(condition, point) is not False for condition in inequalities):
            try:
                return to_float(self._formula, point)
            except UndefinedError:
                pass
        return to_float(self._solve_at(point))
