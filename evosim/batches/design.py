"""What a batch is asked to do, settled and checked before any work."""

from dataclasses import dataclass, replace
from functools import cached_property

from evosim.batches.columns import Layout
from evosim.batches.part_store import stamp_of
from evosim.batches.points import NO_CODE, OwnCode, Point
from evosim.engines.cohorts import Cohorts
from evosim.errors import InputError
from evosim.results.folders import fingerprint
from evosim.results.result import build, nursery_behaviour
from evosim.scenario import Scenario, load
from evosim.scenario.sweep import sweep_points, with_sweep
from evosim.scenario.writing import to_toml
from evosim.user_code import digest

# The quantiles of one point's trajectories are taken in memory, at 8 bytes for each of these.
MOST_TRAJECTORY_CELLS = 20_000_000


@dataclass(frozen=True)
class Design:
    scenario: Scenario  # with its engine, replicates and sweep
    trajectories: int  # how many replicates of each point keep theirs
    seed_is_drawn: bool
    experiment: str  # names all but the seed that decides a row; more replicates do not change it
    builds: tuple[dict[str, str], ...] = ()  # of the software that made its rows
    code: OwnCode = NO_CODE

    @cached_property
    def points(self) -> list[Point]:
        return [Point(each, self.code) for each in sweep_points(self.scenario)]

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.points, self.stamp)

    @property
    def stamp(self) -> dict[bytes, bytes]:
        return stamp_of(self.experiment, self.scenario.seed)

    def with_seed(self, seed: int | None) -> "Design":
        if seed == self.scenario.seed:
            return self
        return replace(self, scenario=load(self.scenario, {"seed": seed}))

    def with_code(self, code: OwnCode) -> "Design":
        if not any(code):
            return self
        from evosim.runs.salmon_model import check_reporters

        check_reporters(code.reporters)
        return replace(self, code=code, experiment=fingerprint(self.experiment, digest(*code)))

    def with_this_build(self) -> "Design":
        return self if build() in self.builds else replace(self, builds=(*self.builds, build()))

    def check_trajectories(self) -> None:
        most = min(
            MOST_TRAJECTORY_CELLS // ((point.scenario.years + 1) * len(point.scenario.types))
            for point in self.points
        )
        if self.trajectories > most:
            raise InputError(
                f"trajectories: replicates times years times types can be at most "
                f"{MOST_TRAJECTORY_CELLS:,}, so keep at most {most:,} here."
            )


def make_design(scenario: Scenario, sweep: object, trajectories: int, **choices: object) -> Design:
    chosen = {key: value for key, value in choices.items() if value is not None}
    scenario = load(scenario, chosen | {"replicate": 0})
    if sweep is not None:
        scenario = with_sweep(scenario, sweep)
    if scenario.engine is None:
        sweeps_types = any(key.startswith("types") for key in scenario.sweep)
        evolving = any(
            map(Cohorts.objection, sweep_points(scenario) if sweeps_types else [scenario])
        )
        scenario = load(scenario, {"engine": "individuals" if evolving else "cohorts"})
    experiment = fingerprint(written_experiment(scenario), nursery_behaviour(scenario))
    kept = min(trajectories, scenario.replicates)
    return Design(scenario, kept, scenario.seed is None, experiment)


def written_experiment(scenario: Scenario) -> str:
    return to_toml(load(scenario, {"seed": None, "replicates": None}))
