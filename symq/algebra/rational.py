"""Exact rational functions on python-flint, and their passage from and to SymPy."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import flint
import sympy
from sympy import Expr

from symq import limits
from symq.algebra.generators import Generators
from symq.errors import NoAnswerError, UndefinedError

Polynomial: TypeAlias = Any  # flint.fmpz_mpoly


def too_large() -> NoAnswerError:
    return NoAnswerError(
        f"the closed form is too large (the limit is {limits.TERMS:,} terms). "
        "Give numbers to some of the parameters, or make the model smaller."
    )


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    """A product that refuses, before it starts, work that would take minutes."""
    sizes = len(left), len(right)
    if sizes[0] * sizes[1] > limits.PRODUCT_WORK or max(sizes) > 10 * limits.TERMS:
        raise too_large()
    return left * right


class Ratio:
    """A quotient of two polynomials in lowest terms."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: Polynomial, denominator: Polynomial) -> None:
        if denominator.is_zero():
            raise UndefinedError("the formula divides by zero at these values.")
        if not denominator.is_one():
            common = numerator.gcd(denominator)
            if denominator.leading_coefficient() < 0:
                common = -common
            numerator, denominator = numerator / common, denominator / common
        self.numerator, self.denominator = numerator, denominator

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __neg__(self) -> "Ratio":
        return Ratio(-self.numerator, self.denominator)

    def __add__(self, other: "Ratio") -> "Ratio":
        if self.denominator == other.denominator:
            return Ratio(self.numerator + other.numerator, self.denominator)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        return Ratio(times(self.numerator, theirs) + times(other.numerator, mine), times(self.denominator, theirs))

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(times(self.numerator, other.numerator), times(self.denominator, other.denominator))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        if self.denominator == other.denominator:
            return Ratio(self.numerator, other.numerator)
        return Ratio(times(self.numerator, other.denominator), times(self.denominator, other.numerator))

    def __pow__(self, exponent: int) -> "Ratio":
        if exponent < 0:
            return Ratio(self.denominator, self.numerator) ** -exponent
        return Ratio(_power(self.numerator, exponent), _power(self.denominator, exponent))

    def __len__(self) -> int:
        return len(self.numerator) + len(self.denominator)


def _power(base: Polynomial, exponent: int) -> Polynomial:
    if exponent < 2 or len(base) < 2:
        return base**exponent
    half = _power(base, exponent // 2)
    square = times(half, half)
    return times(square, base) if exponent % 2 else square


class Field:
    """The rational functions in the generators of the given expressions."""

    def __init__(self, expressions: Iterable[Expr]) -> None:
        found = Generators(expressions)
        self.generators = found.all
        self.ring = flint.fmpz_mpoly_ctx.get(("x", max(len(self.generators), 1)), "lex")
        self.one = self.ring.constant(1)
        self._pieces = found.pieces
        self._known = {
            generator: Ratio(variable, self.one)
            for generator, variable in zip(self.generators, self.ring.gens(), strict=False)
        }

    def ratio(self, expression: Expr) -> Ratio:
        if expression not in self._known:
            self._known[expression] = self._convert(expression)
        return self._known[expression]

    def whole(self, polynomial: Polynomial) -> Ratio:
        return Ratio(polynomial, self.one)

    def _convert(self, expression: Expr) -> Ratio:
        if expression.is_Rational:
            return Ratio(self.ring.constant(expression.p), self.ring.constant(expression.q))
        if expression.is_Add:
            return self.sum([self.ratio(term) for term in expression.args])
        if expression.is_Mul:
            pieces = [(factor, 1) for factor in expression.args]
        elif expression.is_Pow and expression.exp.is_Integer:
            pieces = [(expression.base, int(expression.exp))]
        else:
            pieces = self._pieces[expression]
        product = self.whole(self.one)
        for piece, exponent in pieces:
            product *= self.ratio(piece) if exponent == 1 else self.ratio(piece) ** exponent
        return product

    def sum(self, terms: Sequence[Ratio]) -> Ratio:
        """Add in pairs, so that a long sum costs n log n."""
        if len(terms) < 2:
            return terms[0] if terms else self.whole(self.one - self.one)
        middle = len(terms) // 2
        return self.sum(terms[:middle]) + self.sum(terms[middle:])

    def expression(self, polynomial: Polynomial) -> Expr:
        if len(polynomial) > limits.TERMS:
            raise too_large()
        if len(polynomial) > 20 and all(generator.is_Symbol for generator in self.generators):
            return _assembled(polynomial, self.generators)
        return sympy.Add(*(self._monomial(powers, coefficient) for powers, coefficient in polynomial.terms()))

    def _monomial(self, powers: tuple[int, ...], coefficient: int) -> Expr:
        factors = [generator ** int(power) for generator, power in zip(self.generators, powers, strict=False) if power]
        return sympy.Mul(sympy.Integer(int(coefficient)), *(merged_powers(factors) if self._pieces else factors))

    def quotient(self, ratio: Ratio) -> Expr:
        return self.expression(ratio.numerator) / self.expression(ratio.denominator)

    def radical_relations(self) -> list[tuple[int, Polynomial]]:
        """For each generator that is a root, its position and the polynomial that is zero there."""
        return [
            (index, (self.ratio(root) ** root.exp.q - self.ratio(root.base)).numerator)
            for index, root in enumerate(self.generators)
            if root.is_Pow and root.exp.is_Rational
        ][::-1]


def _assembled(polynomial: Polynomial, symbols: Sequence[Expr]) -> Expr:
    """The very expression that Add and Mul would build, without their search for terms to combine."""
    in_order = functools.cmp_to_key(sympy.Basic.compare)
    monomials = [[(i, int(k)) for i, k in enumerate(exponents) if k] for exponents in polynomial.monoms()]
    powers = {(i, k): symbols[i] ** k for i, k in {pair for monomial in monomials for pair in monomial}}
    rank = {pair: place for place, pair in enumerate(sorted(powers, key=lambda pair: in_order(powers[pair])))}
    constants, terms = [], []
    for monomial, coefficient in zip(monomials, polynomial.coeffs(), strict=True):
        number = sympy.Integer(int(coefficient))
        factors = [number] * (number != 1) + [powers[pair] for pair in sorted(monomial, key=rank.__getitem__)]
        if monomial:
            terms.append(sympy.Mul(*factors, evaluate=False))
        else:
            constants.append(number)
    return sympy.Add(*constants, *sorted(terms, key=in_order), evaluate=False)


def merged_powers(factors: Iterable[Expr]) -> list[Expr]:
    """rho^(K + 1) for rho rho^K, which SymPy leaves apart."""
    exponents: dict[Expr, Expr] = {}
    for factor in factors:
        for part in sympy.Mul.make_args(factor):
            base, exponent = (part, sympy.S.One) if part.is_Rational else part.as_base_exp()
            exponents[base] = exponents.get(base, 0) + exponent
    return [base**exponent for base, exponent in exponents.items()]


def factored(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """Over the rationals, as python-flint 0.9 overflows when it sorts integer factors with large coefficients."""
    ring = polynomial.context()
    number, factors = flint.fmpq_mpoly_ctx.get(ring.names(), "lex").from_dict(polynomial.to_dict()).factor()
    whole = [(ring.from_dict({powers: c.p for powers, c in factor.terms()}), int(count)) for factor, count in factors]
    return int(number.p), whole


def coefficients(polynomial: Polynomial, index: int) -> list[Polynomial]:
    """The coefficients of the powers of one variable, lowest first."""
    variable, found = polynomial.context().gen(index), []
    while not polynomial.is_zero():
        found.append(polynomial.subs({index: 0}))
        polynomial = (polynomial - found[-1]) / variable
    return found


def pseudo_remainder(polynomial: Polynomial, relation: Polynomial, index: int) -> Polynomial:
    """Lower the degree in one variable by a relation that is zero, up to a factor that is not."""
    degree = relation.degrees()[index]
    if polynomial.degrees()[index] < degree:
        return polynomial
    variable, leading = polynomial.context().gen(index), coefficients(relation, index)[-1]
    while (excess := polynomial.degrees()[index] - degree) >= 0:
        top = coefficients(polynomial, index)[-1]
        common = top.gcd(leading)
        polynomial = times(polynomial, leading / common) - times(top / common * variable**excess, relation)
    return polynomial


def lowest_terms(expression: Expr) -> Expr:
    field = Field([expression])
    return field.quotient(field.ratio(expression))


def is_zero(expression: Expr) -> bool:
    """Whether exact algebra shows the expression to be zero. False means only that it does not."""
    if expression.is_Rational:
        return expression == 0
    field = Field([expression])
    numerator = field.ratio(expression).numerator
    for index, relation in field.radical_relations():
        numerator = pseudo_remainder(numerator, relation, index)
    return numerator.is_zero()


def solve_for(expression: Expr, unknown: Expr) -> Expr | None:
    """The value of the unknown at which the expression is zero, if its numerator is linear in it."""
    field = Field([expression])
    if unknown not in field.generators or any(other != unknown and other.has(unknown) for other in field.generators):
        return None
    parts = coefficients(field.ratio(expression).numerator, field.generators.index(unknown))
    return field.quotient(Ratio(-parts[0], parts[1])) if len(parts) == 2 else None


def solved_for(expression: Expr, unknown: Expr) -> Expr:
    """For an equation that is linear by construction."""
    value = solve_for(expression, unknown)
    assert value is not None
    return value
