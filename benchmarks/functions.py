"""NumPy functions beside SymPy's lambdify, on a million well-conditioned points."""

import timeit
from collections.abc import Iterator

import numpy
import sympy

import symq

_ASKED = (
    ("M/M/1", "T"),
    ("M/M/2/3", "N"),
    ("M/M/1/10", "N"),
    ("M/M/5", "Wq"),
    ("M/D/1", "pi[2]"),
    ("M/M/1", "P(T > 1)"),
    ("breakdowns", "N"),
)


def ratios(seconds: float) -> Iterator[list[str]]:
    yield ["model", "quantity", "symq", "lambdify", "ratio"]
    for name, quantity in _ASKED:
        yield [name, quantity, *_timed(symq.load(name).solve(), quantity)]


def _timed(solution: symq.Solution, quantity: str) -> list[str]:
    symbols, rng = sorted(solution[quantity].free_symbols, key=str), numpy.random.default_rng(1)
    ranges = {"lambda": (0.3, 0.6), "alpha": (0.1, 0.2)}
    arrays = {each.name: rng.uniform(*ranges.get(each.name, (1.0, 1.5)), 10**6) for each in symbols}
    ours, plain = solution.function(quantity), sympy.lambdify(symbols, solution[quantity], "numpy")
    numpy.testing.assert_allclose(ours(**arrays), plain(*arrays.values()), rtol=1e-9)
    mine, theirs = (
        min(timeit.repeat(call, number=1, repeat=7))
        for call in (lambda: ours(**arrays), lambda: plain(*arrays.values()))
    )
    return [f"{1000 * mine:.0f} ms", f"{1000 * theirs:.0f} ms", f"{mine / theirs:.1f}"]
