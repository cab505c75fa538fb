"""A sympy.stats random variable as the declaration of a time."""

from typing import Any

import sympy

from symq.errors import InputError, Place


def is_random_variable(value: Any) -> bool:
    return isinstance(value, sympy.Expr) and any(
        type(part).__name__ == "RandomSymbol" for part in sympy.preorder_traversal(value)
    )


def declaration_of(variable: sympy.Expr, place: Place) -> dict[str, Any]:
    """By its transform if SymPy has that in elementary functions, and otherwise by four moments."""
    from sympy import stats

    symbols = stats.random_symbols(variable)
    support = symbols[0].pspace.domain.set if variable == symbols[0] else None
    if support is None or sympy.S(support.inf).is_negative:
        raise InputError("a time is one random variable that is never negative. Choose another distribution.", place)
    s = sympy.Symbol("s")
    try:
        transform = stats.moment_generating_function(variable)(-s)
    except (NotImplementedError, ValueError):
        transform = sympy.nan
    if not transform.atoms(sympy.Function) - transform.atoms(sympy.exp) and not transform.has(
        sympy.Integral, sympy.Sum, sympy.nan
    ):
        return {"transform": transform}
    moments = [stats.E(variable**order) for order in range(1, 5)]
    finite = [
        moment for moment in moments if not moment.has(sympy.oo, sympy.nan, sympy.zoo, sympy.Integral, sympy.Piecewise)
    ]
    if len(finite) < len(moments):
        raise InputError(
            "this distribution lacks four finite moments that SymPy can find. Give 'moments' instead.", place
        )
    return {"moments": finite}
