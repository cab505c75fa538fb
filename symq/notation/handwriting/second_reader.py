"""Constructs outside symq's grammar, read by latex2sympy2 with names masked and products made explicit."""

from collections.abc import Callable

import sympy
from sympy import Expr

from symq.notation.handwriting.parser import Parser
from symq.notation.handwriting.tokens import Token
from symq.notation.handwriting.trees import word

_MASKS = "abcuvwxy"
_WRITTEN = {"*": r"\cdot", r"\,": ""}


def second_reading(tokens: list[Token], may_depend: Callable[[Expr, Expr], bool]) -> Expr | None:
    """`may_depend` says whether one name may change with another, which a mask would hide."""
    from latex2sympy2_extended import latex2sympy

    parser, pieces, names = Parser(tokens, lambda *_: False, ()), list[str](), dict[Expr, str]()
    ends_an_operand = False
    while parser.next:
        if parser.is_at_a_letter and parser.next not in ("e", "d"):
            name = word(parser.letter(), "", *(parser.subscripts() if parser.take("_") else ()))
            if len(names) == len(_MASKS):
                return None
            text, starts, ends = names.setdefault(name, _MASKS[len(names)]), True, True
        else:
            parser.at += 1
            text = tokens[parser.at - 1].text
            starts = text in ("(", "e") or (text[1:].isalpha() and text[0] == "\\" and text != r"\to")
            ends = text == ")" or (text.isdigit() and not (pieces[-1:] == ["^"] and pieces[-2].startswith("\\")))
        pieces += [r" \cdot "] * (starts and ends_an_operand) + [_WRITTEN.get(text, text) + " " * (len(text) > 1)]
        ends_an_operand = ends
    try:
        tree = latex2sympy("".join(pieces))
        masks = {mask: name for name, mask in names.items()}
        for operation in tree.atoms(sympy.Derivative, sympy.Limit):
            variables = operation.variables if operation.is_Derivative else operation.args[1:2]
            inside = operation.args[0].free_symbols
            for x in variables:
                if x not in inside or any(may_depend(masks[y.name], masks[x.name]) for y in inside - {x}):
                    return None
        symbols = {symbol: sympy.Symbol(symbol.name, positive=True) for symbol in tree.atoms(sympy.Symbol)}
        value = sympy.simplify(tree.xreplace(symbols).doit())
        return (
            value.xreplace({symbol: masks[symbol.name] for symbol in value.free_symbols})
            if isinstance(value, Expr)
            else None
        )
    except Exception:  # it raises the bare class for whatever it cannot read
        return None
