"""Going through a piece of work, and telling its definitions, premises and side conditions from its claims."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy
from sympy import Basic, Expr

from symq import limits
from symq.algebra.rational import solve_for
from symq.algebra.terms import Factors, Family, Quantity, Raised, Terms
from symq.errors import SymqError
from symq.marking.claims import Bench, Claim, Mark
from symq.marking.judge import Judge
from symq.marking.meanings import INDEX_NAME, Meanings
from symq.marking.time_limit import TooSlowError, time_limit
from symq.marking.truth import ApproximateError, OutsideError, Truth
from symq.marking.vocabulary import Vocabulary
from symq.models.declaration import Declaration, Values
from symq.notation.handwriting.parser import readings
from symq.notation.handwriting.second_reader import second_reading
from symq.notation.handwriting.spans import Document
from symq.notation.handwriting.statements import Statement, statements_in
from symq.notation.handwriting.tokens import Token, UnreadableError
from symq.notation.handwriting.trees import is_word, stem_of, word

_OPENS_A_CASE = re.compile(
    r"\b(if|for|when|whenever|suppose|assume|assuming|provided|case|at|take|taking|put|try|given)( that| now| "
    r"the| all| each| any)*\W*$",
    re.I,
)
_SETS_A_VALUE = re.compile(r"\b(let|with|set|throughout|here|use|using)\W*$", re.I)
_CONTINUES = re.compile(r"[\s,]*(and|or)?\s*")
_TIME_UNITS = (
    (r"ms|msec|milliseconds?", r"/\W*(\\\w+\W*)?s(ec)?\b|(per|a) sec|s\}?\^\{-1", 1000),
    (r"min(ute)?s?", r"/\W*(\\\w+\W*)?h(r|our)?\b|(per|an) hour", 60),
    (r"s|sec(ond)?s?", r"/\W*(\\\w+\W*)?min|(per|a) minute", 60),
)
_MEANINGS_OF_W = {"T": "the whole time in the system", "Wq": "the wait before service"}


@dataclass(frozen=True)
class Marked:
    name: str
    marks: tuple[Mark, ...]
    notes: tuple[str, ...]
    model: Declaration | None

    @property
    def first_error(self) -> int | None:
        return min((mark.line for mark in self.marks if mark.verdict == "wrong"), default=None)

    @property
    def is_clean(self) -> bool:
        return not any(mark.verdict in ("wrong", "undecided", "unreadable") for mark in self.marks)


def mark_work(
    text: str, name: str, model: Declaration | None, values: Values, fixed_w: str | None, truth: Truth | None = None
) -> Marked:
    document, truth = Document(text, name), truth or Truth(model)
    names = {part for known in Vocabulary(model, "T").parameters for part in known.split("_")}
    names |= (
        {*model.labels(), *model.owners(), *model.measures, *(v.name for v in getattr(model, "variables", ()))}
        if model
        else set()
    )
    statements = statements_in(document, names)
    attempts = []
    for meaning in [fixed_w] if fixed_w else _likely_meanings_of_w(statements):
        marker = _Marker(document, Bench(Meanings(Vocabulary(model, meaning)), truth, values))
        marks = tuple(marker.marks(statements))
        has_w = marker.meanings.vocabulary.has_met_w and model is not None
        attempts.append(Marked(name, marks, (f"W is read as {_MEANINGS_OF_W[meaning]}.",) * has_w, model))
        if not has_w or attempts[-1].first_error is None:
            break
    return min(attempts, key=lambda marked: sum(mark.verdict in ("wrong", "carried") for mark in marked.marks))


def _likely_meanings_of_w(statements: Sequence[Statement]) -> list[str]:
    """From the company that it keeps."""
    text = " ".join(
        "".join(f"<{token.words}>" if token.words else token.text for token in s.tokens) for s in statements
    )
    if re.search(r"W_\{?<?[qQ]|<Wq>", text):
        return ["T"]
    if re.search(r"(?<![\\a-zA-Z<])T(?!_\{?[qQ])|(?<=[a-z])T|W_\{?[sS]\b", text):
        return ["Wq"]
    return ["T", "Wq"] if re.search(r"(?<![_{\\])L", text) else ["Wq", "T"]


class _Marker:
    def __init__(self, document: Document, bench: Bench) -> None:
        self.document, self.bench, self.meanings, self.judge = document, bench, bench.meanings, Judge(bench)
        self._used: set[Basic] = set()
        self._conditions: list[Basic] = []  # on indices, opened in words for this passage

    def marks(self, statements: Sequence[Statement]) -> Iterator[Mark]:
        self._define_ahead(statements)
        position, mode = 0, ""
        while position < len(statements):
            statement = statements[position]
            if statement.starts_a_passage or re.search(r"\b(otherwise|in general)\b", statement.before, re.I):
                self.bench.cases, self._conditions, self.judge.is_supposing = [], [], False
            if not (
                mode
                and _CONTINUES.fullmatch(statement.before)
                and position
                and statements[position - 1].span >= statement.span - 1
                and self._is_inline(statement)
            ):
                mode = (
                    "case"
                    if _OPENS_A_CASE.search(statement.before)
                    else "value"
                    if _SETS_A_VALUE.search(statement.before)
                    else ""
                )
                if mode == "case":
                    self.bench.cases, self._conditions = [], []
            trailing = list(itertools.takewhile(partial(self._qualifies, claim=statement), statements[position + 1 :]))
            position += 1 + len(trailing)
            try:
                if statement.error:
                    raise statement.error
                yield from self._statement(statement, [self._condition(each) for each in trailing], mode)
            except UnreadableError as error:
                signs = [token for token in statement.tokens if token.text in ("=", "≈")]
                line, column = self.document.position(error.offset)
                for at in dict.fromkeys([*(self.document.position(sign.offset)[0] for sign in signs)] or [line]):
                    yield Mark(at, "unreadable", column=column, remark=error.cause + f" (line {line})" * (at != line))

    def _is_inline(self, statement: Statement) -> bool:
        span = self.document.spans[statement.span]
        return "\n" not in self.document.text[span.start : span.end] and self.document.text[
            span.start - 2 : span.start
        ] not in ("$$", r"\[")

    def _sides(self, statement: Statement) -> tuple[list[list[Expr]], list[Token], bool]:
        """The readings of each side, the signs, and whether the second reader was needed."""
        sides, signs = statement.parts()
        found, is_foreign = [], False
        for position, tokens in enumerate(sides):
            try:
                near = (signs[min(position, len(signs) - 1)] if signs else statement.tokens[0]).offset
                found.append(readings(tokens, self.meanings.is_function, near))
            except UnreadableError as error:
                if not error.is_foreign or (tree := second_reading(tokens)) is None:
                    raise
                found.append([tree])
                is_foreign = True
        return found, signs, is_foreign

    def _condition(self, statement: Statement) -> Basic:
        sides, signs, _ = self._sides(statement)
        trees = [side[0] for side in sides]
        if statement.listed:  # n = 0, 1, 2, ..., K
            last = statement.listed[-1]
            ends = [] if last[-1].text == r"\dots" else readings(last, self.meanings.is_function, 0)[:1]
            upper = [Quantity("compare", "<=", trees[0], end) for end in ends]
            return Quantity("and", Quantity("compare", ">=", trees[0], trees[1]), *upper)
        return Quantity(
            "and", *(Quantity("compare", sign.text, a, b) for sign, a, b in zip(signs, trees, trees[1:], strict=False))
        )

    def _is_about_indices(self, condition: Basic) -> bool:
        formulas = [self.meanings.formula(side) for part in condition.parts for side in part.parts[1:]]
        symbols = set().union(*(formula.free_symbols for formula in formulas)) - self.bench.truth.sizes
        free = {
            s
            for s in symbols
            if s not in self.bench.truth.parameters and (INDEX_NAME.fullmatch(s.name) or s.name in "tzsp")
        }
        pairs = [(part.parts[1:], part.parts[:0:-1]) for part in condition.parts]
        is_simple = all(
            any(self.meanings.shown(side) in free and not other.has(side) for side, other in both) for both in pairs
        )
        return (
            is_simple
            and not any(f.has(Quantity) for f in formulas)
            and all(s in free or s.name in "KcmM" for s in symbols)
        )

    def _qualifies(self, other: Statement, claim: Statement) -> bool:
        """Whether a statement is a side condition on the claim before it."""
        before = re.sub(r"\\[a-z]+\{?|[{}\0]", " ", other.before)
        is_tacked_on = re.fullmatch(
            r"[\s,;(]*((valid |true )?(for|if|when|whenever|provided|where|with|and)( that| all| every| "
            r"each| any)?)?[\s(]*",
            before,
            re.I,
        )
        if (
            other.error
            or other.starts_a_passage
            or not is_tacked_on
            or (other.span != claim.span and not is_tacked_on[1] and "," not in before)
        ):
            return False
        try:
            condition = self._condition(other)
            is_inequality = all(part.parts[0].name not in ("=", "≈") for part in condition.parts)
            is_opened = (is_tacked_on[3] or "").lower() in (
                "for",
                "if",
                "when",
                "whenever",
                "provided",
            ) and is_tacked_on[3].islower()
            return (
                self._is_about_indices(condition)
                or (is_opened and not self.meanings.formula(condition).has(Quantity))
                or (is_inequality and other.span == claim.span and self._is_about_parameters(condition))
            )
        except (UnreadableError, SymqError):
            return False

    def _is_about_parameters(self, condition: Basic) -> bool:
        formula = self.meanings.formula(condition)
        return not formula.has(Quantity) and bool(formula.free_symbols)

    def _define_ahead(self, statements: Sequence[Statement]) -> None:
        """A name that a later "where" explains is known from the start."""
        self._ahead: set[int] = set()
        is_explained = False
        for previous, statement in itertools.pairwise(statements):
            is_explained = bool(re.search(r"\bwhere\W*$", statement.before)) or (
                is_explained
                and not re.search(r"\w", statement.before.replace("and", ""))
                and statement.span - previous.span < 2
            )
            if is_explained and not statement.error:
                try:
                    sides, signs, _ = self._sides(statement)
                    if signs and signs[0].text == "=" and self._is_new(sides[0][0], sides[1][0]):
                        self.meanings.define(sides[0][0], sides[1][0])
                        self._ahead.add(signs[0].offset)
                except (UnreadableError, SymqError):
                    continue

    def _is_new(self, left: Basic, right: Basic) -> bool:
        """Whether the left side is a name that the line may define."""
        is_a_call = (
            isinstance(left, Quantity)
            and left.kind == "call"
            and all(is_word(a) and len(a.parts) == 2 for a in left.parts[1:])
        )
        if not (is_word(left) or is_a_call) or self.meanings.is_defined(left):
            return False
        name, known = left.parts[0] if is_a_call else left, self.meanings.vocabulary
        if any(
            is_word(node)
            and node.parts[:2] == name.parts[:2]
            and len(node.parts) == len(name.parts)
            and (node == name or not all(p.is_Integer for p in (*node.parts[2:], *name.parts[2:])))
            for node in right.atoms(Quantity)
        ):
            return False
        meaning = self.meanings.shown(left)
        if left != word("rho") and (
            self.meanings.formula(right).has(meaning) or (isinstance(right, Terms) and Quantity("dots") in right.args)
        ):
            return False
        if left == word("rho") and "rho" not in {s.name for s in self.bench.truth.parameters}:
            return (
                left not in self._used
                and bool(self.meanings.formula(right).free_symbols)
                and not self.meanings.formula(right).has(Quantity)
            )
        if meaning.is_Symbol and known.model is None:
            return (
                left not in self._used
                and stem_of(name) not in ("lambda", "mu")
                and bool(self.meanings.formula(right).free_symbols)
            )
        is_unknown = (
            meaning.is_Symbol
            or isinstance(meaning, Family)
            or (is_a_call and meaning.kind == "function" if isinstance(meaning, Quantity) else False)
        )
        return bool(
            is_unknown
            and self.bench.unknowns([self.meanings.formula(left)])
            and not INDEX_NAME.fullmatch(str(meaning))
            and "'" not in name.parts[1].name
            and not self.judge.givens.mentions(meaning)
        )

    def _statement(self, statement: Statement, conditions: list[Basic], mode: str) -> Iterator[Mark]:
        sides, signs, is_foreign = self._sides(statement)
        if not signs:
            readings(statement.tokens, self.meanings.is_function, 0)
        lines = [self.document.position(sign.offset)[0] for sign in signs]
        marks: list[Mark] = []
        try:
            if self._is_about_indices(condition := self._condition(statement)):
                self._conditions += [condition] * (mode == "case")
                yield Mark(
                    lines[0],
                    "given",
                    self.judge.read_as(Claim(sides[0][0], signs[0].text, sides[1][0])),
                    remark="a range for this passage",
                )
                return
        except (SymqError, UnreadableError):
            pass
        if (
            (scale := self._scale_of(statement.unit)) != 1
            and len(sides) == 2
            and not self.meanings.formula(sides[0][0]).has(Quantity)
            and self.meanings.formula(sides[0][0]).xreplace(self.bench.values).free_symbols
        ):
            sides[1] = [Factors(reading, scale) for reading in sides[1]]
        start = sides[0][0]
        for position, (sign, line) in enumerate(zip(signs, lines, strict=True)):
            pairs = itertools.product(sides[position], sides[position + 1])
            claims = [
                Claim(left, sign.text, right, (*self._conditions, *conditions), bool(statement.unit))
                for left, right in pairs
            ]
            if any(
                side.has(word("z"), word("s"), word("t")) for side in self._conditions
            ):  # "put z = 1" is often only for one step
                claims = [*(replace(each, conditions=tuple(conditions)) for each in claims), *claims]
            found, claim = self._guarded(
                claims, line, mode if position == 0 or sign.text not in ("=", "≈") else "", sign.offset
            )
            if is_foreign and found.verdict in ("wrong", "carried", "correct"):
                verdict = found.verdict if found.verdict == "correct" else "undecided"
                found = Mark(
                    line, verdict, found.read_as, remark="it was read by latex2sympy2, outside symq's own grammar"
                )
            sides[position + 1] = [claim.right]
            marks.append(found)
            if position and sign.text in ("=", "≈"):
                self._remember_the_ends(replace(claim, left=start), marks)
            yield found
        self._used |= {node for side in sides for node in side[0].atoms(Quantity) if is_word(node)}

    def _scale_of(self, unit: str) -> Expr:
        """For a time that is given in a smaller unit than the one in which the work counts its rates."""
        for small, rate, scale in _TIME_UNITS:
            if re.fullmatch(small, unit) and re.search(rate, self.document.text):
                return sympy.Rational(1, scale)
        return sympy.S.One

    def _remember_the_ends(self, ends: Claim, marks: Sequence[Mark]) -> None:
        """A writer goes on with the last side of a chain as the value of the first."""
        judge = self.judge
        if slip := next((mark.line for mark in marks if mark.verdict in ("wrong", "carried")), None):
            judge.false[ends] = judge.false.get(
                ends, slip if any(m.verdict == "wrong" for m in marks) else next(reversed(judge.false.values()), slip)
            )
        elif any("digits" in mark.remark or "rounded" in mark.remark for mark in marks):
            judge.rounded.append(ends)
        judge.earlier.append(ends)

    def _guarded(self, claims: Sequence[Claim], line: int, mode: str, offset: int) -> tuple[Mark, Claim]:
        self.judge.provisional = None
        try:
            with time_limit(limits.SECONDS_FOR_A_LINE):
                return self._link(claims, line, mode, offset)
        except TooSlowError:
            cause = "checking it took too long"
        except SymqError as error:
            cause = error.message.rstrip(".")
        except (
            OutsideError,
            ApproximateError,
            ArithmeticError,
            AttributeError,
            IndexError,
            KeyError,
            RecursionError,
            TypeError,
            ValueError,
        ):
            cause = "symq cannot evaluate it"  # one odd line must not stop the rest
        try:
            shown = self.judge.read_as(claims[0])
        except (SymqError, AttributeError, TypeError, ValueError):
            shown = None
        return self.judge.provisional or Mark(line, "undecided", shown, remark=cause), claims[0]

    def _link(self, claims: Sequence[Claim], line: int, mode: str, offset: int) -> tuple[Mark, Claim]:
        claim, bench = claims[0], self.bench
        if offset in self._ahead:
            return Mark(line, "definition", self.judge.read_as(claim)), claim
        if claim.relation == "=" and self._is_new(claim.left, claim.right):
            is_usual = [
                each
                for each in claims
                if claim.left == word("rho")
                and not bench.unknowns(bench.formulas(each))
                and bench.truth.model
                and bench.is_proved(each)
            ]
            claim = (is_usual or claims)[0]
            shown = self.judge.read_as(claim)
            self.meanings.define(claim.left, claim.right)
            return Mark(
                line, "definition", shown, remark="it has two readings, and this one is taken" * (len(claims) > 1)
            ), claim
        left, right = bench.formulas(claim)
        is_about_parameters = not (left.has(Quantity) or right.has(Quantity))
        is_a_name = (isinstance(claim.left, Quantity) and claim.left.kind in ("word", "mean", "variance")) or (
            isinstance(claim.left, Raised) and is_word(claim.left.args[0])
        )
        if (
            is_about_parameters
            and claim.relation == "="
            and is_a_name
            and not right.free_symbols
            and mode != "case"
            and self._sets_a_value(claim, left, right)
        ):
            return Mark(
                line, "given", self.judge.read_as(claim), remark="a value, which holds until it is changed"
            ), claim
        is_open = (left - right).xreplace(bench.values).free_symbols if is_about_parameters else False
        if (
            is_about_parameters
            and mode
            and (is_open or mode == "case")
            and not (bench.unknowns([left, right]) == set() and bench.trial(claim).holds)
        ):
            return self._open_a_case(claim, line, left, right), claim
        if (
            mode == "case"
            and not is_about_parameters
            and (bench.unknowns([left, right]) or not bench.trial(claim).holds)
        ):
            self.judge.is_supposing = True
            return Mark(line, "given", self.judge.read_as(claim), remark="a supposition"), claim
        return self.judge.mark(claims, line)

    def _open_a_case(self, claim: Claim, line: int, left: Expr, right: Expr) -> Mark:
        condition = self.meanings.formula(Quantity("compare", claim.relation, claim.left, claim.right))
        if condition.subs(self.bench.values) == sympy.false and claim.relation == "=":
            self._sets_a_value(claim, left, right, by_force=True)
        elif condition.free_symbols and not self.bench.unknowns([left, right]):
            self.bench.cases.append(condition)
        return Mark(line, "given", self.judge.read_as(claim), remark="a case, which holds for this passage")

    def _sets_a_value(self, claim: Claim, left: Expr, right: Expr, by_force: bool = False) -> bool:
        """lambda = 48 sets lambda, and rho = 0.8 the first of its parameters that is still free."""
        values = self.bench.values
        free = sorted(
            left.xreplace(values).free_symbols,
            key=lambda s: (s in self.bench.truth.sizes, not s.name.startswith("lambda"), s.name),
        )
        if not free and (len(left.free_symbols) == 1 or by_force):
            if not left.is_Symbol and self.bench.trial(claim).holds:
                return False
            free = sorted(left.free_symbols, key=lambda s: not s.name.startswith("lambda"))[:1]
        for symbol in free:
            others = {name: value for name, value in values.items() if name != symbol}
            gap = left.base - right**2 if left.is_Pow and left.exp == sympy.S.Half else left - right
            if (value := solve_for(gap.xreplace(others), symbol)) is not None:
                self.bench.values = {**{name: v.xreplace({symbol: value}) for name, v in others.items()}, symbol: value}
                self.judge.false, self.judge.rounded = (
                    ({}, []) if symbol in values and values[symbol] != value else (self.judge.false, self.judge.rounded)
                )
                return True
        return False
