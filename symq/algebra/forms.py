"""The form in which a result is handed over: lowest terms, with the factors that mean something kept whole."""

import sympy
from sympy import Expr, S

from symq.algebra.orientation import Powers, oriented
from symq.algebra.rational import Field, Polynomial, Ratio, coefficients, merged_powers

LARGEST_FACTORED = 300  # terms; past this nobody reads the factors, and finding them can take long
LARGEST_GROUPED = 16


def tidy(expression: Expr) -> Expr:
    if expression.is_Atom:
        return expression
    field = Field([expression])
    return tidy_ratio(field, field.ratio(expression))


def restated(formula: sympy.Basic) -> sympy.Basic:
    """A result made tidy again after a change of names."""
    return tidy(formula) if isinstance(formula, Expr) else formula


def tidy_ratio(field: Field, ratio: Ratio) -> Expr:
    if not ratio:
        return S.Zero
    top, above = _split(field, ratio.numerator)
    bottom, below = _split(field, ratio.denominator)
    return _product(top / bottom, [*above, *((base, -exponent) for base, exponent in below)])


def _product(coefficient: Expr, powers: Powers, absorb_sign: bool = True) -> Expr:
    coefficient, powers = oriented(coefficient, powers, absorb_sign)
    return sympy.Mul(coefficient, *merged_powers(base**exponent for base, exponent in powers))


def _split(field: Field, polynomial: Polynomial, group: bool = True) -> tuple[Expr, Powers]:
    """A number and the powers whose product is the polynomial."""
    if polynomial.is_constant():
        return field.expression(polynomial), []
    if polynomial.leading_coefficient() < 0:
        number, powers = _split(field, -polynomial, group)
        return -number, powers
    if len(polynomial) > LARGEST_FACTORED or polynomial.total_degree() > LARGEST_FACTORED:
        monomial = polynomial.term_content()
        number, factors = 1, [(monomial, 1), (polynomial / monomial, 1)]
    else:
        number, factors = polynomial.factor()
        sums = [(factor, count) for factor, count in factors if len(factor) > 1]
        if all(count == 1 for _, count in sums) and _is_ladder(polynomial):
            if sum(map(bool, polynomial.degrees())) == 1:
                return S.One, [(field.expression(polynomial), S.One)]
            is_longer = True
        else:
            is_longer = len(sums) > 1 and sum(_length(factor) for factor, _ in sums) > _length(polynomial)
        if is_longer:
            monomial = polynomial.term_content()
            number, factors = 1, [(monomial, 1), (polynomial / monomial, 1)]
    write = _grouped if group else Field.expression
    return sympy.Integer(int(number)), [(write(field, factor), sympy.Integer(int(count))) for factor, count in factors]


def _is_ladder(polynomial: Polynomial) -> bool:
    """A positive sum of rising powers of one ratio, such as 1 + 2 rho + 2 rho^2, reads best unfactored."""
    used = sum(1 for degree in polynomial.degrees() if degree)
    homogeneous = len({sum(powers) for powers in polynomial.monoms()}) == 1
    return len(polynomial) > 2 and used <= 1 + homogeneous and all(number > 0 for number in polynomial.coeffs())


def _length(polynomial: Polynomial) -> int:
    return sum(1 + sum(map(bool, powers)) + (abs(number) != 1) for powers, number in polynomial.terms())


def _grouped(field: Field, polynomial: Polynomial) -> Expr:
    """Collected in whichever variable makes it clearly shorter, as in beta mu - lambda (alpha + beta)."""
    expanded = field.expression(polynomial)
    used = [index for index, degree in enumerate(polynomial.degrees()) if degree]
    if not 2 < len(polynomial) <= LARGEST_GROUPED or len(used) < 3:
        return expanded
    candidates = [
        sympy.Add(
            *(
                _collected_term(field, part, field.generators[index] ** power)
                for power, part in enumerate(coefficients(polynomial, index))
                if not part.is_zero()
            )
        )
        for index in used
    ]
    best = min(candidates, key=leaves)
    return best if leaves(best) <= 0.8 * leaves(expanded) else expanded


def _collected_term(field: Field, part: Polynomial, power: Expr) -> Expr:
    number, powers = _split(field, part, group=False)
    return _product(number, [*powers, (power, S.One)], absorb_sign=False)


def leaves(expression: Expr) -> int:
    """A rough length of the expression in print."""
    return sum(map(leaves, expression.args)) if expression.args else int(expression != -1)
