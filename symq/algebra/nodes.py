"""The parts of an expression, where SymPy's own ways to find them are slow or unsteady."""

from sympy import And, Basic

_LONG = 200  # nodes
_last_long: list[tuple[Basic | None, list[Basic]]] = [(None, [])]  # known by identity, as equality is slow to test


def nodes_of(expression: Basic, *kinds: type) -> list[Basic]:
    """Those of these kinds, which may not be products or whole numbers. A long result is gone through only once."""
    seen, nodes = _last_long[0]
    if seen is not expression:
        found, level = dict[int, Basic](), {id(expression): expression}
        while level:
            found |= level
            level = {id(part): part for node in level.values() for part in node.args}
        nodes = [node for node in found.values() if not (node.is_Mul or node.is_Integer)]
        if len(found) > _LONG:
            _last_long[0] = expression, nodes
    return [node for node in nodes if isinstance(node, kinds)]


def conjuncts(condition: Basic) -> tuple[Basic, ...]:
    """In an order that is the same in every run, which that of SymPy's `make_args` is not."""
    return condition.args if isinstance(condition, And) else (condition,)
