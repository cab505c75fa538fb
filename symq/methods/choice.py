"""The list of methods, and the choice among them."""

from symq.errors import InputError, NoAnswerError, shortened, suggestion
from symq.methods.birth_death.solver import BirthDeath
from symq.methods.finite.by_hand import Cuts, StateByState
from symq.methods.finite.solver import Elimination
from symq.methods.networks.gordon_newell import GordonNewell
from symq.methods.networks.jackson import Jackson
from symq.methods.networks.mean_values import MeanValueAnalysis
from symq.methods.phases.geometric import GeometricTrial
from symq.methods.phases.solver import Transform
from symq.methods.poisson import PureBirth
from symq.methods.queues.approximations import AllenCunneen, Approximation, Kingman, Marchal
from symq.methods.queues.gm1 import GM1
from symq.methods.queues.limited_room import LimitedRoom
from symq.methods.queues.mean_values import ResidualLife, Squaring
from symq.methods.queues.mg1 import MG1
from symq.methods.queues.priorities import Priorities, PriorityMeanValues
from symq.methods.solver import Problem, Solver

# In order of preference.
METHODS: tuple[type[Solver], ...] = (
    *(BirthDeath, Cuts, StateByState, Elimination, GeometricTrial, Transform),
    *(Squaring, MG1, ResidualLife, Priorities, PriorityMeanValues, LimitedRoom, GM1, Marchal, Kingman, AllenCunneen),
    *(PureBirth, Jackson, GordonNewell, MeanValueAnalysis),
)


def method_for(problem: Problem, name: str | None = None) -> type[Solver]:
    methods = [method for method in METHODS if isinstance(problem.model, method.takes)]
    if name is not None:
        named = [method for method in methods if method.name == name.lower()]
        if not named:
            cure = suggestion(name, dict.fromkeys(method.name for method in methods))
            raise InputError(f"'{shortened(name)}' is not a method for this model. {cure}")
        methods = named
    elif not problem.is_shown:
        methods = [method for method in methods if not method.is_for_reading]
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
    """Approximations differ in their results. Other methods differ only in the working."""
    names = {method.name: issubclass(method, Approximation) for method in METHODS}
    if name is not None and name.lower() not in names:
        raise InputError(f"'{shortened(name)}' is not a method. {suggestion(name, names, 20)}")
    return name is not None and names[name.lower()]
