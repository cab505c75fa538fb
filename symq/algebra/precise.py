"""Numbers with guaranteed digits, by ball arithmetic."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any, TypeAlias

import flint
import sympy
from sympy import Basic, Expr

from symq.algebra.rational import is_zero
from symq.algebra.terms import Family, Label, Quantity
from symq.errors import NoAnswerError, UndefinedError

Ball: TypeAlias = Any  # flint.arb

MOST_BITS = 1 << 16
_FUNCTIONS: dict[type, Any] = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Pow: lambda base, exponent: base**exponent,
    sympy.exp: lambda x: x.exp(),
    sympy.log: lambda x: x.log(),
    sympy.Abs: abs,
    sympy.floor: lambda x: x.floor(),
    sympy.ceiling: lambda x: x.ceil(),
    sympy.factorial: lambda x: (x + 1).gamma(),
    sympy.binomial: lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
    sympy.Min: lambda *parts: reduce(flint.arb.min, parts),
    sympy.Max: lambda *parts: reduce(flint.arb.max, parts),
    sympy.Mod: lambda x, m: x - m * (x / m).floor(),
}


def _ball(expression: Basic, known: Mapping[Expr, Ball]) -> Ball:
    if expression.is_Rational:
        return flint.arb(flint.fmpq(expression.p, expression.q))
    if expression in known:
        return known[expression]
    if expression is sympy.E:
        return flint.arb(1).exp()
    if expression is sympy.pi:
        return flint.arb.pi()
    if expression.is_Pow and expression.exp.is_Integer:
        return _ball(expression.base, known) ** int(expression.exp)
    if expression.func in _FUNCTIONS:
        return _FUNCTIONS[expression.func](*(_ball(part, known) for part in expression.args))
    if expression in (sympy.nan, sympy.zoo):
        raise UndefinedError("the formula divides by zero at these values.")
    raise NoAnswerError(f"symq cannot evaluate {expression} as a number.")


def enclose(number: Expr, bits: int = 70) -> Ball:
    """A ball round a formula without symbols, with at least this many correct bits. Zero comes back exact."""
    precision = bits + 30
    while precision <= max(MOST_BITS, 8 * bits):
        with flint.ctx.workprec(precision):
            ball = _ball(number, {})
        if ball.is_finite() and (ball.is_exact() or ball.rel_accuracy_bits() >= bits):
            return ball
        if precision == 4 * (bits + 30) and is_zero(number):
            return flint.arb(0)
        precision *= 4
    if not ball.is_finite():
        raise UndefinedError("the formula has no real value at these numbers.")
    raise NoAnswerError("symq cannot tell the value from zero at these numbers. Leave a parameter symbolic.")


def is_a_number(expression: Basic) -> bool:
    return isinstance(expression, Expr) and not expression.free_symbols and not expression.has(Quantity, Family, Label)


def sign_of_number(number: Expr) -> int:
    if number.is_Rational:
        return (number.p > 0) - (number.p < 0)
    ball = enclose(number, 10)
    return int(ball > 0) - int(ball < 0)


def to_float(number: Expr) -> float:
    return float(enclose(number))


def decimal(number: Expr, digits: int = 15) -> str:
    """The number as text, rounded to this many significant digits, however large or small it is."""
    ball = enclose(number, 4 * digits + 30)
    if ball.is_zero():
        return "0"
    mantissa, _, exponent = ball.mid().str(digits, radius=False).partition("e")
    if "." in mantissa:
        mantissa = mantissa.rstrip("0").rstrip(".")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa
