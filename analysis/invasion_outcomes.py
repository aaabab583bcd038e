"""How the size of the lake decides an invasion: three batches, analysed with pandas and seaborn.

    python analysis/invasion_outcomes.py [--out results/invasion_outcomes] [--replicates 4000]

Copy it and change the questions. Each batch is kept in the folder, so a second run is quick.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import evosim

CAPACITY = "nursery.capacity"
S = "types.biennial.s"
BLUE, ORANGE = "#0072B2", "#D55E00"


def extinction_by_capacity(axes: Axes, out: Path, replicates: int) -> str:
    """Once the resident has struck back, the invader shrinks by the same factor every year."""
    study = evosim.batch(
        "strikes_back",
        replicates=replicates,
        sweep={CAPACITY: "1e5:1e9:9:log"},
        out=out,
        force=True,
    )
    rows = study.outcomes
    assert not rows["censored"].any(), "a mean over the dead alone would be too early"
    decades = np.log10(rows[CAPACITY])
    (slope, intercept), spread = np.polyfit(decades, rows["extinction_year"], 1, cov=True)
    in_bad_years = min(evosim.predict("strikes_back").summary["invaders"]["biennial"]["exponents"])
    expected = np.log(10) / -in_bad_years

    sns.lineplot(
        rows,
        x=CAPACITY,
        y="extinction_year",
        errorbar="sd",
        err_style="bars",
        marker="o",
        linestyle="",
        color=BLUE,
        label=f"fish, mean and sd: {slope:.2f}",
        ax=axes,
    )
    ends = np.array([5, 9])
    line = intercept + slope * 7 + expected * (ends - 7)
    axes.plot(10.0**ends, line, color=ORANGE, label=f"theory: {expected:.2f}")
    axes.set(xscale="log", xlabel="Capacity", ylabel="Extinction year")
    axes.legend(title="Years for each tenfold")
    return (
        f"Each tenfold capacity delays extinction by {slope:.3f} years (standard error "
        f"{np.sqrt(spread[0, 0]):.3f}). Theory gives ln 10 / {-in_bad_years:.4f} = {expected:.3f}."
    )


def one_mutant(axes: Axes, out: Path, replicates: int) -> str:
    """While it is rare, a mutant's line is a branching process."""
    # It counts as established at 190 juveniles: too many to die by chance, too few to be felt.
    scenario = evosim.load(
        "strikes_back", {"introductions.0.count": 1, "established": 0.001, "years": 200}
    )
    study = evosim.batch(
        scenario, replicates=replicates, sweep={S: "0.15:0.8:14"}, out=out, force=True
    )
    table = study.tables["summary"]

    sns.lineplot(table, x=S, y="theory_establishment", color=ORANGE, label="branching", ax=axes)
    _draw_shares(axes, table, S, "established")
    axes.set(xlabel="The biennial's s", ylabel="Chance that one mutant establishes")
    axes.legend()
    row = table.set_index(S).loc[0.5]
    return (
        f"At s = 0.5 one mutant establishes in {row['established']:.3f} of the replicates "
        f"({row['established_low']:.3f} to {row['established_high']:.3f}). Branching theory gives "
        f"{row['theory_establishment']:.3f}."
    )


def least_capacity(axes: Axes, out: Path, replicates: int) -> str:
    """Early returns keep the biennial alive in the map, but its troughs hold few fish."""
    scenario = evosim.load("life_history_noise", {"years": 1000})
    study = evosim.batch(
        scenario, replicates=replicates, sweep={CAPACITY: "1e3:3e4:18:log"}, out=out, force=True
    )
    alive = study.outcomes.groupby(CAPACITY)["censored"].mean()
    half, most = (_first_reaching(alive, share) for share in (0.5, 0.95))

    _draw_shares(axes, study.tables["summary"], CAPACITY, "censored")
    for capacity, share in ((half, 0.5), (most, 0.95)):
        axes.plot(capacity, share, "x", color=ORANGE, zorder=4)
        place = 1.1 * capacity, share - 0.12
        axes.text(*place, f"{share:.0%} at {capacity:,.0f}", color=ORANGE)
    axes.set(xscale="log", xlabel="Capacity", ylabel="5% case: alive in year 1,000")
    return (
        f"The 5% case survives 1,000 years in half of the replicates from a capacity of about "
        f"{half:,.0f}, and in 95% of them from about {most:,.0f}."
    )


def _first_reaching(shares: pd.Series, level: float) -> float:
    """The capacity at which the share reaches a level, interpolated on a log scale."""
    return round(float(np.exp(np.interp(level, shares.cummax(), np.log(shares.index)))), -2)


def _draw_shares(axes: Axes, table: pd.DataFrame, key: str, name: str) -> None:
    sns.scatterplot(table, x=key, y=name, color=BLUE, label="fish, 95% interval", ax=axes, zorder=3)
    axes.vlines(table[key], table[f"{name}_low"], table[f"{name}_high"], color=BLUE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("results/invasion_outcomes"))
    parser.add_argument("--replicates", type=int, default=4000)
    options = parser.parse_args()

    sns.set_theme("paper", "ticks", rc={"legend.frameon": False})
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    questions = (extinction_by_capacity, one_mutant, least_capacity)
    for question, axes in zip(questions, figure.subplots(1, 3), strict=True):
        print(question(axes, options.out / question.__name__, options.replicates))
    sns.despine(figure)
    figure.savefig(options.out / "invasion_outcomes.png", dpi=150)
    print(f"The figure is {options.out / 'invasion_outcomes.png'}")


if __name__ == "__main__":
    main()
