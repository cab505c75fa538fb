"""An M/M/c/K/M queue as a chain, and the queue that a chain of that shape is."""

from dataclasses import dataclass

import sympy
from sympy import Expr

from symq.algebra.terms import Variable
from symq.models.chain import Arrow, Chain, Dimension
from symq.models.declaration import Assumption, Declaration
from symq.models.kendall import Kendall


def chain_of(kendall: Kendall, arrival_rate: Expr, service_rate: Expr) -> Chain:
    servers, room, population, place = kendall.servers, kendall.room, kendall.population, kendall.source.place
    taken = {
        symbol.name for part in (servers, room, population, arrival_rate, service_rate) for symbol in part.free_symbols
    }
    n = Variable(next(letter for letter in "nkijxy" if letter not in taken))
    assumptions = list(kendall.assumptions())
    if room.is_infinite or (population - room).is_negative:
        room = population
    elif not population.is_infinite and population != room:
        assumptions.append(Assumption(room <= population, place, "the room is at most the population"))
    nobody_waits = servers.is_infinite or servers == room
    busy = n if nobody_waits else sympy.S.One if servers == 1 else sympy.Min(n, servers, evaluate=False)
    return Chain(
        title=f"The {kendall.source.text} queue",
        dimensions=(Dimension(n, sympy.S.Zero, room),),
        arrows=(
            Arrow((n,), (n + 1,), arrival_rate * (1 if population.is_infinite else population - n), place),
            Arrow((n,), (n - 1,), busy * service_rate, place),
        ),
        customers=n,
        population=None if population.is_infinite else population,
        waiting=sympy.S.Zero if nobody_waits else sympy.Max(n - servers, 0, evaluate=False),
        definitions={sympy.Symbol("rho"): arrival_rate / (service_rate * (1 if servers.is_infinite else servers))},
        assumptions=tuple(assumptions),
        first_come_first_served=kendall.first_come_first_served,
    )


@dataclass(frozen=True)
class Service:
    """Identical exponential servers behind one line."""

    servers: Expr
    rate: Expr


def service_of(chain: Chain) -> Service | None:
    """The servers of a chain whose customers come one by one and leave only from service, as `waiting` shows."""
    n = chain.customers
    if (
        n is None
        or chain.is_discrete
        or chain.waiting is None
        or chain.variables != (n,)
        or chain.dimensions[0].low != 0
    ):
        return None
    departures = [arrow for arrow in chain.arrows if arrow.target[0] - arrow.source[0] != 1]
    if len(departures) != 1 or (departures[0].source, departures[0].target) != ((n,), (n - 1,)):
        return None
    if departures[0].guard not in (sympy.true, n > 0, n >= 1) or departures[0].loops or departures[0].rate is None:
        return None
    if chain.waiting == 0:
        servers, busy = sympy.S(chain.dimensions[0].high), [n]
    elif isinstance(chain.waiting, sympy.Max) and len(chain.waiting.args) == 2 and 0 in chain.waiting.args:
        servers = n - sum(chain.waiting.args)
        busy = [sympy.Min(n, servers, evaluate=False), *([sympy.S.One] if servers == 1 else [])]
    else:
        return None
    rates = [departures[0].rate / count for count in busy]
    return next((Service(servers, rate) for rate in rates if not (rate + servers * sympy.Dummy()).has(n)), None)


def servers_of(model: Declaration) -> str | None:
    """The name of the parameter that counts the servers."""
    service = service_of(model) if isinstance(model, Chain) else None
    return service.servers.name if service and service.servers.is_Symbol else None
