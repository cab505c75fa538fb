"""Prints each measurement as a Markdown table."""

import click

from benchmarks import commands, exact, functions

PARTS = {"peers": exact.peers, "growth": exact.growth, "commands": commands.ratios, "functions": functions.ratios}


@click.command(help=f"Run these PARTS, or all of them: {', '.join(PARTS)}.")
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)), metavar="[PARTS]...")
@click.option("--seconds", default=30.0, help="The limit for each run.")
def main(parts: tuple[str, ...], seconds: float) -> None:
    for part in parts or PARTS:
        for number, row in enumerate(PARTS[part](seconds)):
            print(f"| {' | '.join(row)} |", *["|" + "---|" * len(row)] * (number == 0), sep="\n", flush=True)
        print()


if __name__ == "__main__":
    main()
