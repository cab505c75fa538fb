"""Inverting a rational Laplace transform by partial fractions."""

from dataclasses import dataclass

import sympy
from sympy import Expr

from symq.algebra.expansion import taylor
from symq.algebra.forms import tidy
from symq.algebra.rational import Field, coefficients, factored
from symq.algebra.signs import sign
from symq.algebra.terms import fraction_of, product_of, sum_of


@dataclass(frozen=True)
class Pole:
    """The term weight/(s + rate)^order."""

    weight: Expr
    rate: Expr
    order: int


def partial_fractions(transform: Expr, s: Expr) -> list[Pole] | None:
    """None unless the transform is a proper rational function whose poles are real roots of degree two at most."""
    field = Field([transform, s])
    if any(generator != s and generator.has(s) for generator in field.generators):
        return None
    index, ratio = field.generators.index(s), field.ratio(transform)
    if ratio and ratio.numerator.degrees()[index] >= ratio.denominator.degrees()[index]:
        return None
    poles = []
    for factor, count in factored(ratio.denominator)[1]:
        parts = [field.expression(part) for part in coefficients(factor, index)]
        rates = _decay_rates(parts)
        if rates is None:
            return None
        cofactor = field.expression(ratio.numerator) / field.expression(ratio.denominator / factor**count)
        for rate in rates:
            rest = parts[-1] * sympy.Mul(*(s + other for other in rates if other != rate))
            weights = taylor(cofactor / rest**count, s, -rate, int(count))
            poles += [Pole(weight, rate, int(count) - k) for k, weight in enumerate(weights) if weight != 0][::-1]
    return poles


def _decay_rates(parts: list[Expr]) -> list[Expr] | None:
    """Minus the roots of the polynomial with these coefficients."""
    if len(parts) <= 2:
        return [tidy(parts[0] / parts[1])] if len(parts) == 2 else []
    if len(parts) > 3 or sign(discriminant := tidy(parts[1] ** 2 - 4 * parts[0] * parts[2])) == -1:
        return None
    return [(parts[1] + side * sympy.sqrt(discriminant)) / (2 * parts[2]) for side in (-1, 1)]


def as_fractions(poles: list[Pole], s: Expr) -> Expr:
    return sum_of([product_of(pole.weight, fraction_of(sympy.S.One, (s + pole.rate) ** pole.order)) for pole in poles])


def inverse(poles: list[Pole], t: Expr) -> Expr:
    """Each 1/(s + a)^k is the transform of t^(k-1) exp(-a t)/(k-1)!."""
    factors: dict[Expr, list[Expr]] = {}
    for pole in poles:
        factors.setdefault(pole.rate, []).append(pole.weight * t ** (pole.order - 1) / sympy.factorial(pole.order - 1))
    return sympy.Add(*(tidy(sympy.Add(*terms)) * sympy.exp(sympy.Mul(-1, rate, t)) for rate, terms in factors.items()))
