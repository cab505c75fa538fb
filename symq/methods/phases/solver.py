"""Reading probabilities and moments off the generating functions."""

import sympy
from sympy import Expr

from symq.algebra.expansion import taylor
from symq.algebra.forms import tidy
from symq.algebra.inequalities import UndecidedError
from symq.algebra.laplace import as_fractions, partial_fractions
from symq.algebra.polynomials import coefficients_of, divided, fraction_parts
from symq.algebra.products import term_ratio
from symq.algebra.substitution import is_undefined
from symq.algebra.terms import Quantity, product_of, sum_of
from symq.errors import InputError, NoAnswerError, shortened
from symq.methods.chains.description import between, pi, state_term
from symq.methods.chains.level_rewards import reward_pieces
from symq.methods.chains.solver import Mean
from symq.methods.phases.generating import GeneratingFunctions
from symq.methods.solver import MEASURES, STABILITY, Rule
from symq.models.chain import State, state_text
from symq.notation.printer import as_text
from symq.steps.records import Equation, equation, sentence, theorem

SERIES = "exact division of power series"
MOST_TERMS = 2_000


class Transform(GeneratingFunctions):
    name = "transform"

    def usual(self) -> list[Expr]:
        return [STABILITY, pi(self.chain.recurrent[0]), *self.usual_measures()]

    def derive(self, quantity: Quantity) -> Equation | Rule:
        if quantity != STABILITY:
            self.functions  # noqa: B018 - every other quantity is read off them
            if known := self.found.get(quantity) or self.boundary_value(quantity):
                return known
        if quantity.kind == "derivative":
            return self._at_a_point(quantity, quantity.parts[1], int(quantity.parts[0]))
        return self._at_a_point(quantity, quantity, 0) if quantity.kind == "function" else super().derive(quantity)

    def _at_a_point(self, wanted: Quantity, call: Quantity, order: int) -> Equation:
        point = call.parts[0 if call.kind == "pgf" else 1]
        function = next(
            each for phase, each in self.functions.items() if self.transforms.function(phase, point) == call
        )
        if point == self.z:
            value = function.value.diff(self.z, order)
        else:
            value = taylor(function.value, self.z, point, order + 1)[order] * sympy.factorial(order)
        self.work.section(MEASURES)
        words = sentence("Differentiate {}:" if order else "From {},", function)
        return self.work.computed("derivative", SERIES, words, equation(wanted, self.neat(value)))

    def probability(self, quantity: Quantity) -> Equation:
        chain, position = self.chain, self.chain.levels.position
        level, others = quantity.parts[position], quantity.parts[:position] + quantity.parts[position + 1 :]
        phase = chain.mover.state_from(others, ())
        if (level.is_number and not level.is_Integer) or chain.mover.outside(
            chain.state(int(level) if level.is_number else chain.low, phase)
        ):
            raise InputError(
                f"{as_text(state_term(quantity.parts))} is not a state of this model. "
                f"Choose one such as {state_text(chain.recurrent[0])}."
            )
        self.open_probabilities()
        if phase not in self.functions:
            if not level.is_number:
                raise NoAnswerError(f"{state_text(phase)} occurs only at the lowest levels. Name one state.")
            words = sentence("In the long run the chain is never in {}:", state_term(quantity.parts))
            return self.work.state("transient", theorem("transience"), words, equation(quantity, 0))
        function = self.functions[phase]
        if not level.is_number:
            return self._general_term(quantity, function, level)
        if level > MOST_TERMS:
            raise NoAnswerError(f"the level is too large (the limit is {MOST_TERMS:,}). Ask for the general term.")
        words = sentence("Read off the coefficient of {} in {}:", sympy.Pow(self.z, level, evaluate=False), function)
        value = taylor(function.value, self.z, sympy.S.Zero, int(level) + 1)[-1]
        return self.work.computed("coefficient", SERIES, words, equation(quantity, self.neat(value)))

    def _general_term(self, quantity: Quantity, function: Equation, n: Expr) -> Equation:
        z, (top, bottom) = self.z, fraction_parts(function.value)
        whole = divided(top, bottom, z)[0]
        if (poles := partial_fractions(function.value - whole, z)) is None:
            raise NoAnswerError(
                f"symq has no general term here, as the generating function has poles of high degree. Give {n} a value."
            )
        split = equation(function.subject, sum_of([tidy(whole), as_fractions(poles, z)]))
        self.work.derive("partial-fractions", sentence("Split {} into partial fractions:", function), [function], split)
        term = sympy.Add(
            *(
                tidy(p.weight / p.rate**p.order * sympy.binomial(n + p.order - 1, p.order - 1).expand(func=True))
                * tidy(-1 / p.rate) ** n
                for p in poles
            )
        )
        firsts = taylor(function.value, z, sympy.S.Zero, len(coefficients_of(whole, z) or ()) + 3)
        agrees = all(
            self.vanishes(self.closed(term.xreplace({n: sympy.Integer(k)}) - firsts[k]))
            for k in range(len(firsts) - 3, len(firsts))
        )
        value = sympy.Piecewise(*((first, sympy.Eq(n, k)) for k, first in enumerate(firsts[:-3])), (term, True))
        words = sentence("Expand each fraction as a geometric series, or a derivative of one:")
        return self.work.computed(
            "general-term",
            SERIES,
            words,
            equation(quantity, value, when=between(sympy.S.Zero, n, sympy.oo)),
            passed=agrees,
        )

    def mean(self, quantity: Quantity, mean: Mean) -> Equation:
        chain, n = self.chain, self.chain.n
        try:
            weights = {
                phase: reward_pieces(
                    chain.levels,
                    mean.reward,
                    phase,
                    chain.levels.low,
                    sympy.oo,
                    chain.levels.facts.plus(*mean.reward.event.free_symbols - {*self.model.variables}),
                )
                for phase in dict.fromkeys(chain.levels.split(state)[1] for state in chain.recurrent)
            }
        except UndecidedError:
            weights = {}
        if not weights or any(
            piece.low.free_symbols or piece.low > MOST_TERMS for parts in weights.values() for piece in parts
        ):
            raise self.unknown(quantity, "Its thresholds must be small numbers here: give them values")
        tops = {phase: weights[phase][-1].value for phase in self.functions if phase in weights}
        # The probabilities add up to 1, so a value that every lasting phase shares can be taken out.
        shared = {sympy.expand_mul(top).as_independent(n, as_Add=True)[0] for top in tops.values()}
        constant = shared.pop() if len(shared) == 1 else sympy.S.Zero
        terms = [
            constant,
            *(term for phase, top in tops.items() for term in self._tail_terms(quantity, phase, tidy(top - constant))),
        ]
        for phase, parts in weights.items():
            last = int(parts[-1].low) if phase in tops else chain.boundary
            for level in range(chain.low, last):
                if level >= chain.boundary or chain.state(level, phase) in chain.recurrent:
                    own = next(piece.value for piece in parts if piece.low <= level <= piece.high)
                    terms.append(
                        product_of(
                            tidy((own - tops.get(phase, constant)).xreplace({n: sympy.Integer(level)})),
                            chain.probability(level, phase),
                        )
                    )
        if any(map(is_undefined, terms)):
            raise self.unknown(quantity, "The formula divides by zero in some state")
        return self.apply(quantity, Rule(mean.code, mean.words, sum_of(terms), mean.ground, mean.section))

    def _tail_terms(self, quantity: Quantity, phase: State, weight: Expr) -> list[Expr]:
        """The sum of weight(n) pi_n, for a polynomial times x^n, in derivatives of the generating function at x."""
        n, terms = self.chain.n, []
        for part in (
            [weight] if coefficients_of(weight, n) is not None else sympy.Add.make_args(sympy.expand_mul(weight))
        ):
            powers = sympy.Mul(*(factor for factor in sympy.Mul.make_args(part) if coefficients_of(factor, n) is None))
            x = term_ratio(powers, n)
            if not (x == self.z or (x.is_Rational and abs(x) <= 1)):
                cure = (
                    f"symq sums polynomials in {n}, and powers of z or of a number up to 1, "
                    f"and this is {shortened(as_text(weight))}. Bound {n}"
                )
                raise self.unknown(quantity, cure)
            polynomial, call = tidy(part / x**n), self.transforms.function(phase, x)
            for order in range(len(coefficients_of(polynomial, n) or ())):
                size = tidy(polynomial.xreplace({n: sympy.S.Zero}) * x**order / sympy.factorial(order))
                terms.append(product_of(size, Quantity("derivative", order, call) if order else call))
                polynomial = polynomial.xreplace({n: n + 1}) - polynomial
        return terms
