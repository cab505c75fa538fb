"""The list of methods, and the choice among them."""

import pkgutil
from collections.abc import Iterable, Iterator

from symq.errors import InputError, NoAnswerError, shortened, suggestion
from symq.methods.solver import Problem, Solver
from symq.models.chain import Chain
from symq.models.declaration import Declaration
from symq.models.network import Network
from symq.models.poisson import PoissonProcess
from symq.models.queue import Queue

# For each kind of model, in order of preference. Each is imported when its turn comes, to keep the start short.
METHODS: dict[type[Declaration], tuple[str, ...]] = {
    Chain: (
        "birth_death.solver:BirthDeath",
        "finite.by_hand:Cuts",
        "finite.by_hand:StateByState",
        "finite.in_floats:InFloats",
        "finite.solver:Elimination",
        "phases.geometric:GeometricTrial",
        "phases.solver:Transform",
    ),
    Queue: (
        "queues.mean_values:Squaring",
        "queues.mg1:MG1",
        "queues.mean_values:ResidualLife",
        "queues.priorities:Priorities",
        "queues.priorities:PriorityMeanValues",
        "queues.limited_room:LimitedRoom",
        "queues.gm1:GM1",
        "queues.approximations:Marchal",
        "queues.approximations:Kingman",
        "queues.approximations:AllenCunneen",
    ),
    PoissonProcess: ("poisson:PureBirth",),
    Network: (
        "networks.jackson:Jackson",
        "networks.gordon_newell:GordonNewell",
        "networks.mean_values:MeanValueAnalysis",
    ),
}


def _methods(*kinds: type[Declaration]) -> Iterator[type[Solver]]:
    return (pkgutil.resolve_name(f"symq.methods.{path}") for kind in kinds for path in METHODS[kind])


def method_for(problem: Problem, name: str | None = None) -> type[Solver]:
    methods: Iterable[type[Solver]] = _methods(type(problem.model))
    if name is not None:
        named = [method for method in methods if method.name == name.lower()]
        if not named:
            cure = suggestion(name, dict.fromkeys(method.name for method in _methods(type(problem.model))))
            raise InputError(f"'{shortened(name)}' is not a method for this model. {cure}")
        methods = named
    elif not problem.is_shown:
        methods = (method for method in methods if not method.is_for_reading)
    possible, obstacle = [], None
    for method in methods:
        if (found := method.obstacle(problem)) is not None:
            obstacle = found
        elif method.is_natural(problem):
            return method
        else:
            possible.append(method)
    if not possible:
        raise NoAnswerError(obstacle or "symq has no method for this model.")
    return possible[-1]


def chooses_values(name: str | None) -> bool:
    """Approximations and floats differ in their results. Other methods differ only in the working."""
    if name is None:
        return False
    names = {method.name: method.has_own_values for method in _methods(*METHODS)}
    if name.lower() not in names:
        raise InputError(f"'{shortened(name)}' is not a method. {suggestion(name, names, 20)}")
    return names[name.lower()]
