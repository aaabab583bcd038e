"""Redraw the figures of both papers, print their numbers beside ours, and fail if one disagrees."""

import argparse
import sys
from pathlib import Path

import pandas as pd

from analysis.papers import guill, mylius_diekmann
from analysis.papers.frame import Check, Parts
from evosim.errors import EvosimError, InputError, suggest
from evosim.results.folders import check_writable
from evosim.results.style import save_figure
from evosim.text import printable


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m analysis.papers", description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path("results/papers"), metavar="DIR", help="for the files"
    )
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", help="such as guill, or mylius-diekmann-4"
    )
    guill.add_arguments(parser)
    options = parser.parse_args(arguments)
    try:
        parts = choose(mylius_diekmann.parts() | guill.parts(options), options.only)
        return report(redraw(parts, options.out), options.out)
    except EvosimError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def choose(parts: Parts, only: list[str] | None) -> Parts:
    chosen: Parts = {}
    for wanted in only or parts:
        found = {name: part for name, part in parts.items() if f"{name}-".startswith(f"{wanted}-")}
        if not found:
            raise InputError(f"--only: there is no '{wanted}'. {suggest(wanted, parts)}")
        chosen |= found
    return chosen


def redraw(parts: Parts, out: Path) -> list[tuple[str, Check]]:
    check_writable(out)
    out.mkdir(parents=True, exist_ok=True)
    checks = []
    for number, (name, draw) in enumerate(parts.items(), 1):
        print(f"{number} of {len(parts)}: {name}", file=sys.stderr, flush=True)
        part = draw()
        if part.figure is not None:
            save_figure(part.figure, out / f"{name}.png", dpi=150)
        if part.note:
            print(f"{name}: {printable(part.note)}")
        checks += [(name, check) for check in part.checks]
    return checks


def report(checks: list[tuple[str, Check]], out: Path) -> int:
    rows = [
        (
            name,
            c.what,
            _shown(c.paper),
            _shown(c.ours),
            _shown(c.tolerance or ""),
            c.agrees,
            c.remark,
        )
        for name, c in checks
    ]
    columns = ["part", "what", "paper", "evosim", "within", "agrees", "remark"]
    table = pd.DataFrame(rows, columns=columns)
    table.to_csv(out / "checks.csv", index=False)
    lines = [columns, *([*row[:5], "yes" if row[5] else "NO", row[6]] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    agreeing = int(table["agrees"].sum())
    print(f"{agreeing} of {len(table)} agree. The figures and checks.csv are in {out}")
    return int(agreeing < len(table))


def _shown(value: float | str | None) -> str:
    return "not found" if value is None else value if isinstance(value, str) else f"{value:.13g}"


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(main())
