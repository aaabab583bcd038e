"""`predict`: the resident's attractor, and what becomes of each invader."""

from typing import TYPE_CHECKING

import pandas as pd

from evosim.model.model import Model, make_model
from evosim.model.resident import find_resident
from evosim.outcomes.judging import map_verdicts
from evosim.predictions.story import PredictionSummary, prediction_story
from evosim.results.analysis import MOST_SLOTS, at_year, load_for_theory, summary_of
from evosim.results.result import Result
from evosim.scenario import Scenario, load
from evosim.scenario.loading import Source
from evosim.theory import fate
from evosim.theory.family import only_map
from evosim.theory.prediction import prediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Prediction(Result[PredictionSummary]):
    kind = "predict"

    @property
    def invasion(self) -> pd.DataFrame:
        """One row for each invader and point of the resident's cycle."""
        return self.tables["invasion"]

    def story(self) -> str:
        return "\n".join(prediction_story(self.scenario, self.summary))

    def plot(self) -> "Figure":
        from evosim.predictions.figure import draw_prediction

        return draw_prediction(self.scenario, self.summary, self.invasion)


def predict(scenario: Source, *, year: int = 0) -> Prediction:
    """What the map says of a scenario.

    The summary has the resident's period, cycle and Lyapunov exponent. For each invader it has the
    outcome and, by point of the cycle, the exponent and one juvenile's chance to establish.
    Rates that change with the year are held at those of `year`, as in the other theory functions.
    """
    scenario = load_for_theory(scenario, needs_resident=False, year=year)
    runnable, notes = _runnable(scenario)
    model = make_model(runnable)
    predicted = prediction(model)
    assert predicted is not None
    entries: PredictionSummary = {**predicted}
    for name, verdict in map_verdicts(model).items():
        ends = {"outcome": verdict["outcome"], "mean_field": verdict}
        entries["invaders"][name] |= ends | {"long_run": _long_run(model, name)}
    entries["notes"] += notes
    summary = summary_of(Prediction.kind, scenario, at_year(year), entries)
    return Prediction(scenario, summary, {"invasion": _table(summary)})


def _runnable(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """A run refuses to wait for a good year that never comes. The theory can say why."""
    resident = find_resident(scenario)
    changes: dict[str, object] = {}
    if not resident.attractor.densities.any():
        unplaced = (name for name in scenario.residents if not scenario.types[name].has_start)
        changes |= {f"types.{name}.start": [0.0] for name in unplaced}
    phased = [i for i, each in enumerate(scenario.introductions) if each.phase]
    if resident.cycles or not phased:
        return load(scenario, changes), []
    changes |= {f"introductions.{i}.phase": None for i in phased}
    note = "The resident has no good or bad years, so each release is made exactly in its 'year'."
    return load(scenario, changes), [note]


def _long_run(model: Model, invader: str) -> str | None:
    if not model.scenario.residents or len(model.start) > MOST_SLOTS:
        return None
    return str(fate.FATES[fate.fates(model.scenario, only_map(model.scenario), invader)[0][0]])


def _table(summary: PredictionSummary) -> pd.DataFrame:
    cycle, rows = summary["resident"]["cycle"] or [0.0], []
    for name, invader in summary["invaders"].items():
        for noise, prefix in ((False, ""), (True, "stochastic_")):
            errors = invader.get(f"{prefix}exponent_errors")
            for k, exponent in enumerate(invader.get(f"{prefix}exponents", [])):
                resident, error = (None, errors[k]) if errors else (cycle[k], None)
                chance = invader[f"{prefix}establishment"][k]
                rows.append((name, noise, k, resident, exponent, error, chance))
    kinds: dict[str, type] = {"type": str, "noise": bool, "point": int}
    kinds |= dict.fromkeys(["resident_density", "exponent", "error", "establishment"], float)
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
