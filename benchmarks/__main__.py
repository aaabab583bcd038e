"""Measure evosim's speed and memory against its targets. Exits with 1 if one is missed."""

import argparse
import json
import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding

from benchmarks.harness import Row

_HERE = Path(__file__).parent
_LINE = "{:<46} {:>16}  {:<26} {:>16}  {:>15}  {:<9} {}"


def groups() -> list[str]:
    return sorted(p.stem for p in _HERE.glob("*.py") if "\ndef measure(" in p.read_text("utf-8"))


def line(row: Row) -> str:
    if row.within is None and (row.faster is not None or row.ours < row.baseline):
        ratio = f"{_figure(row.baseline / row.ours)}x faster"
    else:
        ratio = f"{_figure(row.ours / row.baseline)}x as much"
    target = f">= {row.faster:g}" if row.faster else f"<= {row.within:g}" if row.within else ""
    ours, baseline = (f"{_figure(cost)} {row.unit}" for cost in (row.ours, row.baseline))
    met = {True: "yes", False: "NO", None: ""}[row.met]
    return _LINE.format(row.name, ours, row.against, baseline, ratio, target, met).rstrip()


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def machine() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "mesa"))
    features = llvmlite.binding.get_host_cpu_features()
    bits = 512 if features.get("avx512f") else 256 if features.get("avx2") else 128
    cores = f"{os.cpu_count()} cores with {bits}-bit vectors"
    return f"{platform.machine()}, {cores}, Python {sys.version.split()[0]}, {packages}"


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("group", nargs="*", help=f"any of {', '.join(groups())}; by default all")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="a folder")
    options = parser.parse_args()
    if unknown := sorted(set(options.group) - set(groups())):
        parser.error(f"there is no group '{unknown[0]}'. Choose from {', '.join(groups())}.")
    options.out.mkdir(parents=True, exist_ok=True)

    print(machine())
    print(_LINE.format("", "evosim", "against", "baseline", "ratio", "target", "met?"))
    missed = 0
    for group in options.group or groups():
        print(f"\n{group}", flush=True)
        rows = []
        for row in import_module(f"benchmarks.{group}").measure(options.out):
            print(line(row), flush=True)
            rows.append(row._asdict())
            missed += row.met is not None and not row.met
        record = {"machine": machine(), "rows": rows}
        (options.out / f"{group}.json").write_text(json.dumps(record, indent=2), "utf-8")
    print(f"\nTargets missed: {missed}. The numbers and figures are in {options.out}.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
