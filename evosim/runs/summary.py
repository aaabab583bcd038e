"""What `summary.json` holds for a run."""

from typing import NotRequired, TypedDict

from evosim.outcomes.judging import LineFate
from evosim.outcomes.verdict import VerdictRecord
from evosim.results.result import Summary
from evosim.theory.prediction import PredictionRecord


class ResidentCourse(TypedDict):
    period: int | None
    cycle: list[float]
    unstable_start: list[float] | None
    extinction_years: dict[str, int | None]
    phase_shift_years: list[int]
    mean_field: dict[str, list[int]] | None


class LakeCourse(TypedDict):
    cycles: bool
    period: int | None
    dominance: float | None
    line_changes: int
    line_change_years: list[int]
    dominant_line: int | None
    brood_lines: int
    judged_from: int
    mean_field: NotRequired["LakeCourse | None"]


class Destination(TypedDict):
    trait: str
    kind: str
    value: float


class Evolution(TypedDict, total=False):
    start: dict[str, float]
    final: dict[str, float]
    tangency: float | None
    tangency_year: int | None
    predicted: Destination | None
    clusters: dict[str, list[float]]
    map_lead_years: int


class RunSummary(Summary):
    title: str
    seed: int | None
    replicate: int
    engine: str | None
    years: int
    resident: ResidentCourse
    invaders: dict[str, VerdictRecord]
    brood_lines: dict[str, list[LineFate]]
    prediction: PredictionRecord | None
    harvest: NotRequired[dict[str, dict[str, float]]]
    evolution: NotRequired[dict[str, Evolution]]
    lake: NotRequired[LakeCourse]
    fish: NotRequired[str]
    pedigree: NotRequired[dict[str, dict[str, float]]]
    genealogy: NotRequired[dict[str, int]]
