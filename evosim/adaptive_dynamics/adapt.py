"""`adapt`: the pairwise invasibility plot, its singular points, and what follows an invasion."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evosim.adaptive_dynamics.fitness import FOR_A_PICTURE, Fitness, resident_alone
from evosim.adaptive_dynamics.singular import derivatives, destination, find_course, selection
from evosim.adaptive_dynamics.story import AdaptationSummary, adaptation_story
from evosim.errors import InputError
from evosim.progress import Progress
from evosim.results.analysis import at_year, load_for_theory, summary_of
from evosim.results.result import Result
from evosim.scenario import Scenario, load
from evosim.scenario.fields import is_number
from evosim.scenario.loading import Source
from evosim.scenario.overrides import value_at
from evosim.theory import fate
from evosim.theory.assumptions import held_fixed
from evosim.theory.axes import Axis, read_axis
from evosim.theory.effort import Effort, is_costly
from evosim.theory.family import Family
from evosim.theory.lineage import NEUTRAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUTCOME_VALUES, _COSTLY_OUTCOME_VALUES = 41, 13


class Adaptation(Result[AdaptationSummary]):
    """`tables` holds `gradient`, `invasion` and `outcomes`."""

    kind = "adapt"

    def story(self) -> str:
        return "\n".join(adaptation_story(self.summary))

    def plot(self) -> "Figure":
        from evosim.adaptive_dynamics.figure import draw_adaptation

        return draw_adaptation(self.summary, self.tables)


def adapt(
    scenario: Source,
    trait: str | Mapping[str, Sequence[float]],
    *,
    year: int = 0,
    progress: Progress | None = None,
) -> Adaptation:
    """Where small mutations take a numeric key of the resident.

    `trait` is as in `{"types.salmon.s": (0.5, 3)}` or "types.salmon.s=0.5:3". A third number is how
    many values each side of the plot has: by default 200, or 40 for a lake.
    """
    scenario, given = load_for_theory(scenario, year=year), trait
    if isinstance(trait, Mapping) and len(trait) != 1:
        raise InputError("trait must have one key, with its lowest and highest value.")
    spelt = trait if isinstance(trait, str) else next((key, *ends) for key, ends in trait.items())
    axis = read_axis(scenario, spelt, "--trait", 40 if is_costly(scenario) else 200, 1000)
    alone, name = resident_alone(scenario, axis.key)
    if axis.whole:
        raise InputError(
            f"--trait: {axis.key} is a whole number, and cannot evolve by small steps. Try a share "
            "of an age."
        )
    fitness = Fitness(alone, axis)
    side = min(axis.size, _COSTLY_OUTCOME_VALUES if is_costly(scenario) else _OUTCOME_VALUES)
    effort = Effort(alone, axis.size + side**2 + 100, progress)
    invasion, others = pairwise_invasibility(fitness, effort)
    scan = selection(fitness)
    course = find_course(fitness, scan)
    effort.add(100)
    start, fish = value_at(scenario.to_dict(), axis.key), scenario.types[name]
    leads_to = (
        destination(course, scan, start)
        if is_number(start) and axis.low <= start <= axis.high
        else None
    )
    is_neutral = not (abs(invasion["exponent"]) > 100 * NEUTRAL).any() and len(invasion) > 0
    outcomes = _outcomes(alone, name, axis._replace(size=0 if is_neutral else side), effort)
    effort.finish()
    depends = invasion[(invasion["exponent"] > NEUTRAL) & (invasion["worst_exponent"] < -NEUTRAL)]
    notes = [note for note in held_fixed(scenario) if "can evolve" not in note]
    notes += ["The other types are left out."] * (len(scenario.types) > 1)
    entries: AdaptationSummary = {
        "key": axis.key,
        "range": [axis.low, axis.high],
        "type": name,
        **course,
        "is_neutral": is_neutral,
        "start": start if leads_to else None,
        "leads_to": leads_to and {"kind": leads_to[0], "value": leads_to[1]},
        "sexual": fish.sexual,
        "noisy": scenario.is_noisy,
        "several_attractors": _span(others["value"]),
        "depends_on_phase": len(depends) / max(1, len(invasion)),
        "outcomes": outcomes["outcome"].value_counts(normalize=True).to_dict(),
        "notes": notes,
    }
    gradients = pd.DataFrame(
        {"value": scan.values, "attractor": 1, "gradient": scan.gradient, "error": scan.error}
    )
    tables = {
        "gradient": pd.concat([gradients, others], ignore_index=True) if len(others) else gradients,
        "invasion": invasion,
        "outcomes": outcomes,
    }
    return Adaptation(
        scenario,
        summary_of(Adaptation.kind, scenario, {"trait": given} | at_year(year), entries),
        tables,
    )


def pairwise_invasibility(fitness: Fitness, effort: Effort) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each mutant's best and worst exponent, over the resident's attractors and phases; and the
    gradient on each attractor but the first."""
    values = fitness.axis.values
    mutants, others = fitness.maps(values), []
    best, worst = np.full((2, len(values), len(values)), np.nan)
    for row, value in enumerate(values.tolist()):
        for number, setting in enumerate(fitness.settings(value, FOR_A_PICTURE), 1):
            found = fitness.exponents(setting, mutants, row)
            best[row], worst[row] = np.fmax(best[row], found.best), np.fmin(worst[row], found.worst)
            if number > 1:
                others.append(
                    (value, number, derivatives(fitness, setting, value, 1e-4)[0].max(), 0.0)
                )
        effort.add()
    rows, columns = np.nonzero(~np.isnan(best))
    pairs = {"resident": values[rows], "mutant": values[columns]}
    invasion = pd.DataFrame(
        pairs | {"exponent": best[rows, columns], "worst_exponent": worst[rows, columns]}
    )
    return invasion, pd.DataFrame(others, columns=["value", "attractor", "gradient", "error"])


def _span(values: pd.Series) -> list[float] | None:
    return [values.min(), values.max()] if len(values) else None


def _outcomes(alone: Scenario, name: str, axis: Axis, effort: Effort) -> pd.DataFrame:
    """How the invasion of each mutant ends in the map, from its best year."""
    points = np.reshape(np.meshgrid(axis.values, axis.values, indexing="ij"), (2, -1)).T
    ends = np.full(len(points), fate.UNCLEAR)
    if len(points):
        own = alone.to_dict()["types"][name] | {
            "resident": False,
            "start": None,
            "start_counts": None,
        }
        mutant = "mutant" if name != "mutant" else "other"
        both = load(alone, {f"types.{mutant}": own})
        family = Family(
            both,
            [axis, axis._replace(key=axis.key.replace(f"types.{name}.", f"types.{mutant}.", 1))],
        )
        for share in effort.shares(len(points)):
            for rows, tables in family.at(points[share]):
                ends[share.start + rows] = fate.fates(both, tables, mutant)[0]
    return pd.DataFrame(
        {"resident": points[:, 0], "mutant": points[:, 1], "outcome": np.array(fate.FATES)[ends]}
    )
