"""The errors that users see: each names the place, the cause and the cure."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """Where some text came from: a file with line and column (from 1), an option or an argument."""

    source: str
    line: int | None = None
    column: int = 1
    in_brackets: bool = False  # unquoted inside YAML's {...} or [...], where a comma ends the text

    def shifted(self, characters: int) -> "Place":
        return Place(self.source, self.line, self.column + characters)

    def __str__(self) -> str:
        if self.line is not None:
            return f"{self.source}:{self.line}:{self.column}"
        return self.source if self.column == 1 else f"{self.source}, column {self.column}"


class SymqError(Exception):
    """The base of every error that symq raises on purpose."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(f"{place}: {message}" if place else message)
        self.message = message
        self.place = place


class InputError(SymqError):
    """A model, formula, value or option cannot be read or makes no sense."""


class NoAnswerError(SymqError):
    """The question is well put, but has no answer or none that symq can find and verify."""


class UndefinedError(NoAnswerError):
    """A formula divides by zero at the given values. It may still have a limit there."""


class NotFixedError(NoAnswerError):
    """The model does not determine the quantity, or symq has no method for it."""


class TooLargeError(NoAnswerError):
    """The work has passed a limit on time, memory or the size of a closed form."""


class UnstableError(NoAnswerError):
    """The model has no steady state at the given values."""

    def __init__(self, message: str, is_explained: bool = False) -> None:
        super().__init__(message)
        self.is_explained = is_explained  # or else the condition that fails is still to be named


def shortened(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def listed(items: Iterable[str], most: int = 8, last: str = "and") -> str:
    words = [shortened(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def suggestion(word: str, known: Iterable[str], most: int = 8) -> str:
    """The cure for an unknown word: the nearest known one, or else the list of them."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if near:
        return f"Did you mean '{by_lower_case[near[0]]}'?"
    return f"Choose from {listed(choices, most, 'or')}." if choices else "There are none."
