"""What `summary.json` holds for a fit."""

from typing import Any, TypedDict

from evosim.brood_tables.broods import UsedColumns
from evosim.results.result import Summary


class Hindcast(TypedDict):
    years: list[int]  # the first and last
    mean_rate: float
    inside_band: float  # the share of the observed spawners within the middle 90%
    died_out: float  # the share of the hindcasts
    keeps_swing: float | None  # the share with the observed period, if there is one


class ForecastCheck(TypedDict):
    broods: int
    first_year: int
    inside_50: int
    inside_90: int


class Diagnostics(TypedDict):
    rhat: float  # the largest
    ess: float  # the smallest effective sample size
    divergences: int


class LineShare(TypedDict):
    first_year: int
    share: float


class Rhythm(TypedDict):
    period: float | None
    explained: float | None
    marked: bool
    steady_period: int | None
    dominance: float | None
    line_changes: int
    generation: int
    lines: list[LineShare]


class LeftOut(TypedDict):
    year: int
    reason: str


class FisheryRecord(TypedDict):
    female_share: float
    female_share_from: str | None
    recent_rate: float | None
    recent_years: list[int] | None


class Cycling(TypedDict, total=False):
    """When a `share` of the recruits spawn. That with no fishing holds the other cases."""

    share: float
    c: float
    cycles: bool
    period: int | None
    swing_period: float | None
    echoes: list[dict[str, float]]
    chance: float
    threshold_c: float | None
    as_fished: "Cycling"
    half_female: "Cycling"


class ReferencePointsRecord(TypedDict):
    umsy: float
    smsy: float
    sgen: float
    intervals: dict[str, list[float]]
    bias_corrected: bool


class Coefficients(TypedDict, total=False):
    """They are None for a stock with no recruits."""

    n: int
    alpha: float
    b: Any  # a number, or for the Larkin model one for each delay
    sigma: float
    autocorrelation: float
    c: float
    capacity: float | None


class FitSummary(Summary, Coefficients, total=False):
    stock: str
    problem: str  # in place of all the rest, among several stocks
    used: UsedColumns
    unit: str | None
    notes: list[str]
    years: list[int]
    left_out: list[LeftOut]
    model: str
    intervals: dict[str, Any]  # by coefficient
    aicc: dict[str, float] | None
    ages: dict[Any, float]  # JSON makes text of its keys
    ages_from: str
    females: bool
    observed: Rhythm
    start_year: int
    fishery: FisheryRecord
    refit: Coefficients | None
    cycling: Cycling | None
    forecast: ForecastCheck | None
    posterior: dict[str, dict[str, float]]
    diagnostics: Diagnostics
    priors: dict[str, tuple[float, float]]
    bayes: dict[str, object]
    reference_points: ReferencePointsRecord | None
    last_year: int
    stride: int
    no_scenario: str | None
    hindcast: Hindcast | None


class FitsSummary(Summary):
    stocks: list[FitSummary]
