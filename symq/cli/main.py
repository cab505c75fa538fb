"""The command line. It imports the mathematics only once a command runs."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from symq.cli.output import show
from symq.errors import SymqError


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="symq")
def commands() -> None:
    """Symbolic derivations in queueing theory, with every line verified.

    MODEL is Kendall notation (M/M/2/3), a model file, or a name from 'symq list'. A QUANTITY is N, Nq, T, Wq,
    throughput, P_block, 'pi[0]', 'P(n >= 2)', 'Var[N]' and so on; with none, you get the usual ones.
    """


def _asks_about_a_model(command: Callable[..., None]) -> Callable[..., None]:
    for decorate in (
        click.option("--notation", metavar="NAME", help="NT, LW, expectation, or letters such as '{state: P}'."),
        click.option(
            "--in", "names", multiple=True, metavar="NAME", help="Write results in a defined name, such as rho."
        ),
        click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Give a number or a formula."),
        click.argument("quantities", nargs=-1, metavar="[QUANTITY]..."),
        click.argument("model"),
    ):
        command = decorate(command)
    return command


@commands.command()
@_asks_about_a_model
@click.option("--json", "as_json", is_flag=True, help="Print for a program to read.")
@click.option("--method", metavar="NAME", help="The approximation to use, such as kingman.")
def solve(as_json: bool, method: str | None, **asked: Any) -> None:
    """Give the closed forms, or the numbers."""
    import json

    from symq.api.solution import Solution
    from symq.cli.options import request_from

    report = Solution(request_from(**asked).with_method(method))._report(asked["quantities"])
    show(json.dumps(report.json(), indent=2) + "\n" if as_json else report.text())


@commands.command()
@_asks_about_a_model
@click.option("--method", metavar="NAME", help="The way to derive, such as cuts or states.")
@click.option("--detail", default="normal", metavar="LEVEL", help="brief, normal or full.")
@click.option("--format", "format_name", metavar="NAME", help="text, latex, article, beamer, markdown or html.")
@click.option("--aspect", metavar="RATIO", help="Of slides: 16:9 or 4:3.")
@click.option("--handout", is_flag=True, help="Slides with each frame on one page.")
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write to this file.")
def derive(
    method: str | None,
    detail: str,
    format_name: str | None,
    aspect: str | None,
    handout: bool,
    output: Path | None,
    **asked: Any,
) -> None:
    """Show the working, step by step."""
    from symq.api.derivation import Derivation
    from symq.cli.options import request_from
    from symq.render.formats import format_for

    format_for(format_name, output, aspect, handout)  # refuse a wrong name before the work is done
    derivation = Derivation(request_from(**asked), asked["quantities"], method, detail)
    if output is None:
        show(derivation.render(format_name or "text", aspect=aspect, handout=handout))
    else:
        derivation.save(output, format_name, aspect=aspect, handout=handout)


@commands.command()
@click.argument("paths", nargs=-1, required=True, type=Path, metavar="WORK...")
@click.option("--model", metavar="MODEL", help="The model that the lines are claims about.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Give a number or a formula.")
@click.option("--notation", metavar="NAME", help="NT, LW or expectation; it fixes what W means.")
@click.option("--json", "as_json", is_flag=True, help="Print for a program to read.")
@click.option("-o", "--output", type=Path, metavar="FILE", help="Also write a page (.html, .md), or a summary (.csv).")
def check(**options: Any) -> None:
    """Check hand algebra line by line: LaTeX, Markdown, a notebook or plain text."""
    from symq.cli.checking import check_files

    sys.exit(0 if check_files(**options) else 1)


@commands.command()
@click.argument("model")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Give a number or a formula.")
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="Write .svg, .png, .tex or .pdf. The default prints SVG."
)
def diagram(model: str, settings: tuple[str, ...], output: Path | None) -> None:
    """Draw the state diagram."""
    from symq.api.diagram import Diagram
    from symq.cli.options import request_from

    drawn = Diagram(request_from(model, (), settings, (), None))
    if output is None:
        show(drawn.svg())
    else:
        drawn.save(output)


@commands.command()
@click.argument("folder", type=Path)
@click.option("-o", "--output", type=Path, default="out", metavar="FOLDER", help="Write here; the default is out.")
@click.option("--pdf/--no-pdf", "with_pdf", default=True, help="Whether to run pdflatex.")
def build(**options: Any) -> None:
    """Make slides and a page for each model in FOLDER, a book of notes and an index."""
    from symq.cli.building import build_folder

    if problems := build_folder(**options):
        _fail("\nsymq: ".join(problems))


@commands.command("list")
def list_entries() -> None:
    """List the ready-made models that solve and derive take by name."""
    from symq.models.course import entry_titles

    titles = entry_titles()
    show("".join(f"{name:<{max(map(len, titles)) + 2}}{title}\n" for name, title in titles.items()))


def main() -> None:
    try:
        commands(prog_name="symq")
    except SymqError as error:
        _fail(str(error))
    except (MemoryError, RecursionError):
        _fail(
            "the algebra grew too large for this machine. Give numbers to some parameters, or make the model smaller."
        )


def _fail(message: str) -> None:
    show(f"symq: {message}\n", sys.stderr)
    sys.exit(2)
