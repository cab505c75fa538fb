"""The five chains, at any size."""

from collections.abc import Callable
from dataclasses import dataclass

import symq


def _breakdowns(room: int) -> symq.Model:
    arrows = {
        "(n, server) -> (n + 1, server)": "lambda",
        "(n, up) -> (n - 1, up)": "mu",
        "(n, up) -> (n, down)": "alpha",
        "(n, down) -> (n, up)": "beta",
    }
    return symq.chain(arrows, states={"n": f"0..{room}", "server": ["down", "up"]})


def _priorities(room: int) -> symq.Model:
    arrows = {
        "(i, j) -> (i + 1, j)": "lambda_1",
        "(i, j) -> (i, j + 1)": "lambda_2",
        "(i, j) -> (i - 1, j)": "mu_1",
        "(0, j) -> (0, j - 1)": "mu_2",
    }
    return symq.chain(arrows, states=dict.fromkeys("ij", f"0..{room}"))


def _servers(room: int) -> symq.Model:
    return symq.chain({"n -> n + 1": "lambda", "n -> n - 1": "min(n, 5) mu"}, states={"n": f"0..{room}"})


def _stages(room: int) -> symq.Model:
    arrows = {
        "(n, stage) -> (n + 1, stage)": "lambda",
        "(n, stage) -> (n, stage + 1)": "4 mu if n > 0",
        "(n, 4) -> (n - 1, 1)": "4 mu",
    }
    return symq.chain(arrows, states={"n": f"0..{room}", "stage": "1..4"}, start="(0, 1)")


def _tandem(room: int) -> symq.Model:
    arrows = {"(i, j) -> (i + 1, j)": "lambda", "(i, j) -> (i - 1, j + 1)": "mu_1", "(i, j) -> (i, j - 1)": "mu_2"}
    return symq.chain(arrows, states=dict.fromkeys("ij", f"0..{room}"))


@dataclass(frozen=True)
class Family:
    model: Callable[[int], symq.Model]
    first_state: str
    sizes: tuple[int, ...]  # the first is the one that the peers get; the last has about ten times its states


CHAINS = {
    "breakdowns": Family(_breakdowns, "pi[0, down]", (12, 25, 50, 129)),
    "priorities": Family(_priorities, "pi[0, 0]", (4, 6, 9, 15)),
    "servers": Family(_servers, "pi[0]", (200, 500, 2000)),
    "stages": Family(_stages, "pi[0, 1]", (25, 60, 250)),
    "tandem": Family(_tandem, "pi[0, 0]", (5, 7, 9, 12, 18)),
}
