"""Constructs outside symq's grammar, read by latex2sympy2 with names masked and products made explicit."""

import sympy
from sympy import Expr

from symq.algebra.terms import Quantity
from symq.notation.handwriting.parser import Parser
from symq.notation.handwriting.tokens import Token

_WRITTEN = {"*": r"\cdot", r"\,": ""}


def second_reading(tokens: list[Token]) -> Expr | None:
    from latex2sympy2_extended import latex2sympy

    parser, pieces, names = Parser(tokens, lambda *_: False, ()), list[str](), dict[Expr, Expr]()
    ends_an_operand = False
    while parser.next:
        if parser.is_at_a_letter and parser.next != "e":
            name = parser.decorated(Quantity("word", parser.letter(), ""))
            mask = names.setdefault(name, sympy.Symbol(f"x_{len(names) + 1}"))
            text, starts, ends = f"x_{{{mask.name[2:]}}}", True, True
        else:
            text = parser.take(parser.next).text  # type: ignore[union-attr]
            starts = text in ("(", "e") or (text[1:].isalpha() and text[0] == "\\" and text != r"\to")
            ends = text == ")" or text.isdigit()
        pieces += [r" \cdot "] * (starts and ends_an_operand) + [_WRITTEN.get(text, text) + " " * text[-1].isalpha()]
        ends_an_operand = ends
    try:
        tree = latex2sympy("".join(pieces))
    except Exception:  # it raises the bare class for whatever it cannot read
        return None
    masks = {mask.name: name for name, mask in names.items()}
    found = {symbol: masks.get(symbol.name.replace("{", "").replace("}", "")) for symbol in tree.atoms(sympy.Symbol)}
    if not isinstance(tree, Expr) or None in found.values():
        return None
    plain_symbols = {symbol: sympy.Dummy() for symbol in found}
    return (
        tree.xreplace(plain_symbols).doit().xreplace({dummy: found[symbol] for symbol, dummy in plain_symbols.items()})
    )
