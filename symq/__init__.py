"""Symbolic derivations in queueing theory, with every line verified."""

import importlib
from typing import TYPE_CHECKING, Any

from symq.errors import InputError, NoAnswerError, SymqError

if TYPE_CHECKING:
    from symq.api.checking import Report, check
    from symq.api.derivation import Derivation
    from symq.api.diagram import Diagram
    from symq.api.model import Model, chain, latex, load
    from symq.api.solution import Solution

__all__ = [
    "Derivation",
    "Diagram",
    "InputError",
    "Model",
    "NoAnswerError",
    "Report",
    "Solution",
    "SymqError",
    "chain",
    "check",
    "latex",
    "load",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line can answer --help without SymPy.
    if name in ("Report", "check", "load_ipython_extension"):
        return getattr(importlib.import_module("symq.api.checking"), name)
    if name in __all__:
        return getattr(importlib.import_module("symq.api.model"), name)
    raise AttributeError(f"module 'symq' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
