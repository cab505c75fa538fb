"""Bounds on input and on work, each far above what a course needs."""

FILE_BYTES = 2_000_000
FILE_ENTRIES = 200_000  # counted after YAML aliases are expanded
NESTING = 40
FORMULA_CHARACTERS = 5_000
DIGITS = 2_000  # of a number that is typed or computed in a formula
EXPONENT = 1_000
LOOP_TURNS = 5_000
STATES = 20_000
EXACT_STATES = 5_000  # past which a chain of numbers is solved in floats, unless a method is named
FLOAT_STATES = 150_000
ARROWS = 1_000_000
TERMS = 100_000  # of one polynomial in a closed form
PRODUCT_WORK = 300_000_000  # pairs of terms in one multiplication, or in all those that solve one chain
SUM_TERMS = 2_000_000  # added up for one number
LEVELS = 200  # below which an infinite chain's arrows may differ from those that repeat
PHASES = 60
POPULATION = 5_000
SWEEP_VALUES = 2_000
SERIES = 60  # columns of a table, or curves of a plot
MACRO_TOKENS = 50_000  # that the macros in one piece of maths may expand to
PARAMETERS = 1_000
INDEX = 10**7  # of a state that is asked for
SECONDS_FOR_A_LINE = 8  # of the processor, like all these, so that a busy machine gives the same verdicts
SECONDS_FOR_AN_ANSWER = 15
SECONDS_FOR_NUMBERS = 120  # of a finite chain, whose work the limits on states and arrows already bound
MEMORY = 700_000_000  # bytes that one piece of work may add to the peak
