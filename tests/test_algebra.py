import pytest
import sympy

from symq.algebra.expansion import taylor
from symq.algebra.laplace import inverse, partial_fractions
from symq.algebra.proof import follows
from symq.algebra.rational import lowest_terms
from symq.algebra.signs import sign
from symq.algebra.terms import Quantity

a, b, s, t = sympy.symbols("a b s t")
x, y = Quantity("x"), Quantity("y")


def test_long_polynomials_equal_those_that_sympy_builds():
    polynomial = (1 + a - 2 * b + s**2) ** 5
    assert lowest_terms(polynomial) == sympy.expand(polynomial)


def test_contradictory_premises_prove_nothing():
    assert follows([x - a * b], [x - a * y, y - b])
    assert not follows([x - a], [y - 1, y - 2])


def test_signs_under_assumptions():
    assert (sign(a - b), sign(a - b, [b < a]), sign(1 - sympy.exp(-a)), sign(-a / (a + b))) == (None, 1, 1, -1)


@pytest.mark.parametrize("function", [(1 - s**3) / (1 - s), (1 - s) / (sympy.exp(a * (s - 1)) - s), sympy.sqrt(3 + s)])
def test_series_at_a_removable_point(function):
    expected = sympy.series(function.subs(s, 1 + t), t, 0, 3).removeO()
    assert [sympy.simplify(c - expected.coeff(t, k)) for k, c in enumerate(taylor(function, s, sympy.S.One, 3))] == [
        0
    ] * 3


def test_inverse_transform_with_repeated_and_irrational_poles():
    transform = (s + 5) / ((s + 2) ** 2 * (s**2 + 3 * s + 1))
    function = inverse(partial_fractions(transform, s), t)
    assert float(sympy.Integral(function * sympy.exp(-t), (t, 0, sympy.oo)).evalf()) == pytest.approx(6 / 45)
