"""A formula in floating point, over arrays, with a bound on the rounding error at each point."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy
import sympy
from sympy import Basic, Expr

from symq.algebra.precise import is_a_number, to_float

Array: TypeAlias = Any  # a NumPy array or scalar of floats
ROUNDING = 2.0**-53
_SMALLEST = 1e-290  # near underflow a float has fewer digits than the bound assumes


class Estimator:
    """Gives each formula's values, and their relative errors in units of one rounding. Infinite means unknown."""

    def __init__(self, arguments: Mapping[Expr, Array]) -> None:
        self._known: dict[Basic, tuple[Array, Array]] = {symbol: (values, 0.0) for symbol, values in arguments.items()}

    def __call__(self, formula: Basic) -> tuple[Array, Array]:
        if formula not in self._known:
            with numpy.errstate(all="ignore"):
                self._known[formula] = self._estimate(formula)
        return self._known[formula]

    def _estimate(self, formula: Basic) -> tuple[Array, Array]:
        if is_a_number(formula):
            return _guarded(numpy.float64(to_float(formula)), 1.0) if formula != 0 else (numpy.float64(0), 0.0)
        if formula.is_Add:
            terms = [self(term) for term in formula.args]
            total = sum(value for value, _ in terms)
            size = sum(abs(value) * (error + len(terms)) for value, error in terms)
            return total, size / abs(total)
        if formula.is_Mul:
            product, error = self(formula.args[0])
            for factor in formula.args[1:]:
                value, more = self(factor)
                product, error = _guarded(product * value, error + more + 1)
            return product, error
        if formula.is_Pow:
            (base, base_error), (exponent, exponent_error) = self(formula.base), self(formula.exp)
            drift = 0 if formula.exp.is_Integer else abs(exponent * numpy.log(abs(base))) * exponent_error
            return _guarded(base**exponent, abs(exponent) * base_error + drift + 2)
        if isinstance(formula, sympy.exp):
            value, error = self(formula.args[0])
            return _guarded(numpy.exp(value), abs(value) * error + 2)
        return numpy.float64(math.nan), math.inf


def _guarded(value: Array, error: Array) -> tuple[Array, Array]:
    size = abs(value)
    if size.size and size.min() > _SMALLEST and size.max() < math.inf:
        return value, error
    return value, numpy.where((size > _SMALLEST) & (size < math.inf), error, math.inf)
