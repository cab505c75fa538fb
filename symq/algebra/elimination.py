"""The balance equations of an irreducible chain, solved by sparse fraction-free state elimination.

Removing a state k adds the rate q(i,k) q(k,j) / q(k) to each arrow i -> j (Grassmann, Taksar and Heyman).
Rows are kept as polynomials over a known divisor, so every division is exact (Bareiss), and a row is
brought up to date only when a removal touches it.
"""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from symq.algebra.rational import Field, Polynomial, Ratio, times
from symq.errors import NoAnswerError

Row = dict[int, Polynomial]


@dataclass(frozen=True)
class _Removal:
    state: int
    outflow: Polynomial
    divisor: int  # the true outflow is `outflow` over the pivot with this number
    inflows: list[tuple[int, Polynomial, int]]  # source, rate, and the number of the pivot that divides it


def balance_weights(field: Field, rates: Sequence[Mapping[int, Ratio]]) -> list[Polynomial]:
    """Polynomials w with no common factor such that w Q = 0. `rates[i][j]` is the rate from i to another state j."""
    scales = [_common_denominator(field, row) for row in rates]
    rows = [
        {target: rate.numerator * (scale / rate.denominator) for target, rate in row.items()}
        for row, scale in zip(rates, scales, strict=True)
    ]
    unit = _variable_to_scale_out(rows)
    working = [{j: rate if unit is None else rate.subs({unit: 1}) for j, rate in row.items()} for row in rows]
    weights = _without_common_factor(_eliminate(working, field.one))
    if unit is not None:
        weights = _homogenised(weights, unit)
    _put_back(weights, rows)
    if all(scale.is_one() for scale in scales):
        return weights
    return _without_common_factor([weight * scale for weight, scale in zip(weights, scales, strict=True)])


def _common_denominator(field: Field, row: Mapping[int, Ratio]) -> Polynomial:
    multiple = field.one
    for rate in row.values():
        if not rate.denominator.is_one():
            multiple *= rate.denominator / multiple.gcd(rate.denominator)
    return multiple


def _variable_to_scale_out(rows: list[Row]) -> int | None:
    """When all rates have one degree, a change of time unit sets one parameter to 1."""
    monomials = [powers for row in rows for rate in row.values() for powers in rate.monoms()]
    if len({sum(powers) for powers in monomials}) != 1 or not any(monomials[0]):
        return None
    uses = [sum(column) for column in zip(*monomials, strict=True)]
    return uses.index(max(uses))


def _homogenised(weights: list[Polynomial], unit: int) -> list[Polynomial]:
    degree = max(weight.total_degree() for weight in weights)
    ring = weights[0].context()
    return [
        ring.from_dict({(*p[:unit], degree - sum(p), *p[unit + 1 :]): value for p, value in weight.terms()})
        for weight in weights
    ]


def _eliminate(rows: list[Row], one: Polynomial) -> list[Polynomial]:
    sources: list[set[int]] = [set() for _ in rows]
    for source, row in enumerate(rows):
        for target in row:
            sources[target].add(source)

    def fill(state: int) -> tuple[int, int]:
        return len(sources[state]) * len(rows[state]), -state

    pivots, divisors = [one], [0] * len(rows)
    queue = sorted(map(fill, range(len(rows))))
    remaining, removals = set(range(len(rows))), []
    while len(remaining) > 1:
        priority = heapq.heappop(queue)
        state = -priority[1]
        if state not in remaining or priority != fill(state):
            continue
        remaining.remove(state)
        inflows = [(source, rows[source].pop(state), divisors[source]) for source in sources[state]]
        removals.append(_Removal(state, sum(rows[state].values()), divisors[state], inflows))
        exits = rows[state]
        if divisors[state] != len(pivots) - 1:
            exits = {j: times(rate, pivots[-1]) / pivots[divisors[state]] for j, rate in exits.items()}
        pivots.append(sum(exits.values()))
        for source, rate, divisor in inflows:
            rows[source] = _bypass(rows[source], source, rate, exits, pivots[-1], pivots[divisor])
            divisors[source] = len(pivots) - 1
        for target in exits:
            sources[target] |= sources[state]
            sources[target] -= {state, target}
        for neighbour in sources[state] | exits.keys():
            heapq.heappush(queue, fill(neighbour))
    return _substitute_back(remaining.pop(), removals, pivots)


def _bypass(row: Row, source: int, inflow: Polynomial, exits: Row, pivot: Polynomial, divisor: Polynomial) -> Row:
    updated = {target: times(rate, pivot) for target, rate in row.items()}
    for target, rate in exits.items():
        if target != source:
            updated[target] = updated.get(target, 0) + times(inflow, rate)
    return updated if divisor.is_one() else {target: rate / divisor for target, rate in updated.items()}


def _substitute_back(last: int, removals: list[_Removal], pivots: list[Polynomial]) -> list[Polynomial]:
    weights = {last: pivots[-1]}
    for removal in reversed(removals):
        by_divisor: dict[int, Polynomial] = {}
        for source, rate, divisor in removal.inflows:
            by_divisor[divisor] = by_divisor.get(divisor, 0) + times(weights[source], rate)
        flows = [Ratio(pivots[removal.divisor], pivots[divisor]) for divisor in by_divisor]
        numerator, denominator = 0 * pivots[0], pivots[0]
        for flow, scale in zip(by_divisor.values(), flows, strict=True):
            common = denominator.gcd(scale.denominator)
            mine, theirs = denominator / common, scale.denominator / common
            numerator = times(numerator, theirs) + times(flow, times(scale.numerator, mine))
            denominator = times(denominator, theirs)
        weights[removal.state] = numerator / times(denominator, removal.outflow)
    return [weights[state] for state in range(len(weights))]


def _without_common_factor(weights: list[Polynomial]) -> list[Polynomial]:
    common = min(weights, key=len)
    for weight in weights:
        if common.is_one():
            return weights
        common = common.gcd(weight)
    return [weight / common for weight in weights]


def _put_back(weights: list[Polynomial], rows: list[Row]) -> None:
    net = [0 * weight for weight in weights]
    for source, row in enumerate(rows):
        for target, rate in row.items():
            flow = weights[source] * rate
            net[source] -= flow
            net[target] += flow
    if any(not flow.is_zero() for flow in net) or sum(weights) == 0:
        raise NoAnswerError(
            "the solution did not satisfy its balance equations, so it is withheld. Please report this."
        )


def occupation_times(
    field: Field, rates: Sequence[Mapping[int, Ratio]], inside: Sequence[int], entering: Mapping[int, Ratio]
) -> dict[int, Ratio]:
    """The mean time in each state before the chain leaves `inside`, which it enters with these weights.

    Every state inside must be reachable from an entry and have a way out. One more state stands for the outside.
    """
    number = {state: position for position, state in enumerate(inside, 1)}
    rows: list[dict[int, Ratio]] = [{number[state]: weight for state, weight in entering.items() if weight}]
    for state in inside:
        row = {number[target]: rate for target, rate in rates[state].items() if target in number}
        exits = [rate for target, rate in rates[state].items() if target not in number]
        rows.append({**row, 0: field.sum(exits)} if exits else row)
    weights = balance_weights(field, rows)
    return {state: Ratio(weights[position], weights[0]) for state, position in number.items()}
