"""Reading a queue: Kendall notation, with what a file adds to it."""

import sympy
from sympy import Expr

from symq.errors import NoAnswerError
from symq.models.declaration import Declaration, Values
from symq.models.entries import Entry
from symq.models.kendall import read_kendall
from symq.models.markov_queue import chain_of
from symq.models.scopes import ModelScope

KEYS = ("queue", "arrivals", "service")


def read_queue(fields: dict[str, Entry], definitions: Values) -> Declaration:
    kendall = read_kendall(fields["queue"].source())
    if (kendall.arrivals.letter, kendall.service.letter) != ("M", "M"):
        raise NoAnswerError("symq solves queues with exponential times. Use M/M/c/K/M.", kendall.source.place)
    scope = ModelScope(definitions)
    rates = [
        _rate(fields[key], scope) if key in fields else definitions.get(sympy.Symbol(name), sympy.Symbol(name))
        for key, name in (("arrivals", "lambda"), ("service", "mu"))
    ]
    return chain_of(kendall, *rates)


def _rate(entry: Entry, scope: ModelScope) -> Expr:
    fields = entry.fields(("rate", "mean"), "rate: lambda")
    if len(fields) != 1:
        raise entry.error("a time needs its rate or its mean. Give one of them.")
    return fields["rate"].formula(scope) if "rate" in fields else 1 / fields["mean"].formula(scope)
