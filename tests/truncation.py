"""A numerical solution of a chain cut off at a high level. It shares no code with symq."""

import numpy
import scipy.sparse
import scipy.sparse.linalg


def truncated(moves, start, top):
    """The stationary distribution. `moves(state)` yields targets with rates; the level comes first in a state."""
    number, frontier, entries = {start: 0}, [start], []
    for state in frontier:
        for target, rate in moves(state):
            if rate > 0 and 0 <= target[0] <= top:
                if target not in number:
                    number[target] = len(number)
                    frontier.append(target)
                entries += [(number[target], number[state], rate), (number[state], number[state], -rate)]
    rows, columns, rates = zip(*entries, strict=True)
    matrix = scipy.sparse.coo_array((numpy.array(rates, dtype=float), (rows, columns))).tolil()
    matrix[0, :] = 1
    return dict(zip(number, scipy.sparse.linalg.spsolve(matrix.tocsc(), numpy.eye(1, len(number))[0]), strict=True))
