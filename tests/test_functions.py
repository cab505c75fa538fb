import inspect
from fractions import Fraction

import numpy
import pytest

import symq


def test_broadcasting_and_signature():
    mean = symq.load("M/M/1/10").solve().function("N")
    assert list(inspect.signature(mean).parameters) == ["lam", "mu"]
    assert mean(lam=numpy.array([[0], [1]]), mu=[1, 1, 1]).tolist() == [[0] * 3, [5] * 3]


@pytest.mark.parametrize("load", [1e-40, 0.3, 1 + 1e-9, 7, 1e40])
def test_accuracy_at_any_load(load):
    weights = [Fraction(load) ** n for n in range(31)]
    exact = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    assert symq.load("M/M/1/30").solve().function("N")(lam=load, mu=1) == pytest.approx(float(exact), rel=1e-12, abs=0)


def test_inadmissible_points():
    share = symq.chain(matrix=[["1 - p", "p"], ["1/2", "1/2"]], time="discrete").solve().function("pi[1]")
    with pytest.raises(symq.NoAnswerError, match="p < 1"):
        share(p=2)
    with pytest.warns(RuntimeWarning, match="2 point"):
        assert share(p=[0.5, 1, 2, -1]) == pytest.approx([1 / 2, 2 / 3, numpy.nan, numpy.nan], nan_ok=True)
    with pytest.raises(symq.InputError, match="needs a value for p"):
        share()
