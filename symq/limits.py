"""Bounds on input and on work, each far above what a course needs."""

FILE_BYTES = 2_000_000
FILE_ENTRIES = 200_000  # counted after YAML aliases are expanded
NESTING = 40
FORMULA_CHARACTERS = 5_000
DIGITS = 2_000  # of a number that is typed or computed in a formula
EXPONENT = 1_000
LOOP_TURNS = 5_000
STATES = 20_000
ARROWS = 400_000
TERMS = 100_000  # of one polynomial in a closed form
PRODUCT_WORK = 300_000_000  # pairs of terms in one multiplication: a few seconds
SUM_TERMS = 2_000_000  # added up for one number
LEVELS = 200  # below which an infinite chain's arrows may differ from those that repeat
PHASES = 60
POPULATION = 5_000
MACRO_TOKENS = 50_000  # that the macros in one piece of maths may expand to
SECONDS_FOR_A_LINE = 8
