"""What the prose round a formula says about its standing."""

import re

import sympy

from symq.models.laws import Law

CONTINUES = re.compile(r"[\s,]*(and|or)?\s*")
ENDS_A_CASE = re.compile(r"\b(otherwise|in\s+general)\b", re.I)
RETURNS_TO_THE_START = re.compile(r"\b(back\s+(in|to|at)|in|for)\s+the\s+original\b", re.I)
IS_PASSING = re.compile(r"\b(if|for|when|whenever|provided|case|put|try)(\s+\w+)?\W*$", re.I)
DENIES = re.compile(
    r"[^=\n.]{0,14}\b(is|would be|does) (not (valid|true|right|hold|apply)|wrong|false|incorrect)\b", re.I
)
_OPENS_A_CASE = re.compile(
    r"\b(if|for|when|whenever|suppose|assume|assuming|provided|case|at|take|taking|put|try|given|"
    r"(?-i:Setting|To\s+(get|keep|have|ensure|achieve)))(\s+(that|now|the|all|each|any))*\W*$",
    re.I,
)
_SETS_A_VALUE = re.compile(r"\b(let|with|set|throughout|here|use|using)\W*$", re.I)
_CHANGES_A_RATE = re.compile(r"\b(doubl|halv|tripl)(e|es|ed|ing)\b(?!\s+(sum|integral|root|check))", re.I)
_LAWS = {
    "M": r"exponential\s+service|\b[MG]/M/",
    "D": r"(deterministic|constant|fixed)\s+service(?!\s+rate)|\b[MG]/D/",
}


def mode_after(words: str) -> str:
    return "case" if _OPENS_A_CASE.search(words) else "value" if _SETS_A_VALUE.search(words) else ""


def changes_the_model(words: str, service: Law | None) -> bool:
    """Whether the sentence turns to another system, as "For M/D/1" does in work on M/G/1."""
    sentence = re.split(r"\.\s|\n\s*\n", words)[-1]
    named = {letter for letter, pattern in _LAWS.items() if re.search(pattern, sentence, re.I)}
    if service is not None and named:
        own = {2: "M", 1: "D"}.get(sympy.cancel(service.moment(2) / service.mean**2))
        return own not in named
    return bool(_CHANGES_A_RATE.search(sentence))
