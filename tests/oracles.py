"""Reference solvers that share no code with symq."""

from fractions import Fraction

import sympy


def gauss(rows):
    """Solves a system given as rows of coefficients with the right side last."""
    rows = [list(map(Fraction, row)) for row in rows]
    for column in range(len(rows)):
        pivot = next(i for i in range(column, len(rows)) if rows[i][column])
        rows[column], rows[pivot] = rows[pivot], rows[column]
        rows[column] = [entry / rows[column][column] for entry in rows[column]]
        for i, row in enumerate(rows):
            if i != column and row[column]:
                rows[i] = [a - row[column] * b for a, b in zip(row, rows[column], strict=True)]
    return [row[-1] for row in rows]


def generator(size, rates):
    matrix = [[Fraction(0)] * size for _ in range(size)]
    for (i, j), rate in rates.items():
        if i != j:
            matrix[i][j] += rate
            matrix[i][i] -= rate
    return matrix


def stationary(size, rates):
    columns = list(zip(*generator(size, rates), strict=True))
    return gauss([[*column, 0] for column in columns[1:]] + [[1] * (size + 1)])


def first_step(size, rates, fixed, cost):
    """Solves Q x = -cost outside the states whose values are fixed."""
    matrix = generator(size, rates)
    return gauss(
        [[*(j == i for j in range(size)), fixed[i]] if i in fixed else [*matrix[i], -cost] for i in range(size)]
    )


def at(expression, **values):
    numbers = {sympy.Symbol("lambda" if name == "lam" else name): sympy.Rational(str(v)) for name, v in values.items()}
    return sympy.sympify(expression).subs(numbers).doit()
