"""The units that writers put after numbers."""

import re

import sympy
from sympy import Expr

_MILLISECONDS = {
    "ms|msec|milliseconds?": 1,
    "s|secs?|seconds?": 1000,
    "mins?|minutes?": 60_000,
    "h|hrs?|hours?": 3_600_000,
    "days?": 86_400_000,
}
SIZE = re.compile(r"([kKMG]|kilo|mega)?(bits?|bytes?)|[kKMG][bB]")
IN_PROSE = re.compile(rf"[ ~]*(?:\\[ ,])?({'|'.join(_MILLISECONDS)}|{SIZE.pattern}|\w*(?:/| per )\w+)\b(?![-'])")
_BESIDE_RATES = (
    (r"ms|msec|milliseconds?", r"/\W*(\\\w+\W*)?s(ec)?\b|(per|a) sec|s\}?\^\{-1", 1000),
    (r"min(ute)?s?", r"/\W*(\\\w+\W*)?h(r|our)?\b|(per|an) hour", 60),
    (r"s|sec(ond)?s?", r"/\W*(\\\w+\W*)?min|(per|a) minute", 60),
)


def ratio_of(left: str, right: str) -> Expr | None:
    """How many of the right unit of time make one of the left."""
    sizes = [size for unit in (left, right) for names, size in _MILLISECONDS.items() if re.fullmatch(names, unit)]
    return sympy.Rational(*sizes) if len(sizes) == 2 else None


def scale_of(unit: str, work: str) -> Expr:
    """For a time that is given in a smaller unit than the one in which the work counts its rates."""
    for small, rate, scale in _BESIDE_RATES:
        if re.fullmatch(small, unit) and re.search(rate, work):
            return sympy.Rational(1, scale)
    return sympy.S.One
