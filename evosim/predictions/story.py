"""What the map predicts, in plain words."""

from evosim.results.result import TheorySummary
from evosim.results.words import (
    OUTCOME_WORDS,
    cautions,
    in_years,
    listing,
    plural,
    resident_course,
    unstable_start,
)
from evosim.scenario import Scenario
from evosim.text import printable
from evosim.theory.prediction import InvaderRecord, PredictionRecord, ResidentRecord

_NEAR_ZERO = 3.0  # standard errors
_MOST_POINTS = 8
_LONG_RUN = {
    "steady coexistence": "settles beside the resident, with the same density in each generation",
    "fluctuating coexistence": "stays beside the resident, and its density keeps changing",
    "struck back": "rises, moves the resident to another phase or attractor, and dies out",
    "replaced": "replaces the resident",
    "collapsed": "rises, and then both die out",
    "unclear": "has not settled in the years that were followed, so its end is unclear",
}


Row = tuple[float | None, float | None, float | None]  # of one year of the cycle


class PredictionSummary(TheorySummary):
    resident: ResidentRecord
    invaders: dict[str, InvaderRecord]  # also with `outcome`, `mean_field` and `long_run`


def prediction_lines(prediction: PredictionRecord | None) -> list[str]:
    """One line for each invader, for the story of a run or a batch."""
    invaders = prediction["invaders"] if prediction else {}
    if prediction and prediction["resident"].get("dies_under_noise"):
        return _dies_under_noise(prediction["resident"])
    return [printable(f"In theory, a rare {n} {_in_brief(each)}.") for n, each in invaders.items()]


def prediction_story(scenario: Scenario, summary: PredictionSummary) -> list[str]:
    resident = summary["resident"]
    lines = [f"{scenario.title or 'A scenario'}: what the map predicts", *cautions(scenario)]
    lines += [
        *_dies_under_noise(resident),
        *unstable_start(resident.get("unstable_start")),
        *_resident(resident),
    ]
    for name, invader in summary["invaders"].items():
        lines += ["", f"A rare {name}:", *_prospects(invader, resident), *_end(invader, scenario)]
    if summary["notes"]:
        lines += ["", *summary["notes"]]
    return [printable(line) for line in lines]


def _dies_under_noise(resident: ResidentRecord) -> list[str]:
    if not (year := resident.get("dies_under_noise")):
        return []
    return [
        "Under the year effects the resident does not last: in a trial, no egg survived year "
        f"{year:,}. So an invader has no exponent or chance to establish under them."
    ]


def _in_brief(invader: InvaderRecord) -> str:
    prefix = "stochastic_" if "stochastic_exponents" in invader else ""
    rows, point = _rows(invader, prefix), invader["release_point"]
    best, worst = (choose(rows, key=_rank) for choose in (max, min))
    noise = " under the year effects" if prefix else ""
    if _growth(*best) == _growth(*worst):
        return f"{_growth(*best)}{noise}"
    if point is None:
        return f"born in its best year{noise} {_growth(*best)}; in its worst, it {_growth(*worst)}"
    released = rows[point % len(rows)]
    name, other = ("worst", worst) if _growth(*released) == _growth(*best) else ("best", best)
    return (
        f"born in the year of its release{noise} {_growth(*released)}; "
        f"in its {name} year, it {_growth(*other)}"
    )


def _rank(row: Row) -> tuple[float, float]:
    return float("-inf") if row[0] is None else round(row[0], 9), row[2] or 0.0


def _rows(invader: InvaderRecord, prefix: str) -> list[Row]:
    exponents = invader[f"{prefix}exponents"]
    errors = invader.get(f"{prefix}exponent_errors", [None] * len(exponents))
    return list(zip(exponents, errors, invader[f"{prefix}establishment"], strict=True))


def _growth(exponent: float | None, error: float | None, chance: float | None) -> str:
    if exponent is None:
        return "has no finite exponent: in some year no egg survives"
    size = f"exponent {_measured(exponent, error)} a year"
    if error and abs(exponent) < _NEAR_ZERO * error:
        return f"may grow or shrink ({size}, too near 0 to tell)"
    if exponent == 0:
        return "is neutral (exponent 0)"
    if exponent < 0:
        return f"shrinks ({size})"
    return f"grows ({size}), and one juvenile establishes with chance {chance:.4g}"


def _measured(value: float, error: float | None) -> str:
    return f"{value:+.4g}" if error is None else f"{value:+.4g} ± {error:.1g}"


def _resident(resident: ResidentRecord) -> list[str]:
    if not resident["types"]:
        return ["No type is resident, so invaders meet an empty nursery."]
    who, motion = f"The resident ({listing(resident['types'])})", resident["motion"]
    if motion == "extinct":
        return [f"{who} dies out on its own, so invaders meet an empty nursery."]
    densities = listing([f"{density:.6g}" for density in resident["cycle"]], _MOST_POINTS)
    course = {
        "fixed point": f"settles at a density of {densities}",
        "cycle": resident_course(resident["period"] or 0, resident["cycle"], 6)
        or f"cycles every {resident['period']} years, through densities of {densities}",
        "quasiperiodic": "oscillates without ever quite repeating: it is quasiperiodic",
        "chaos": "is chaotic",
        "unclear": "did not repeat, and is not chaotic. It may be in a transient that has not "
        "ended, or on a cycle longer than the limit, so the numbers below may not be final",
    }[motion]
    lines = [f"{who} {course}."]
    if resident.get("trout"):
        trout = listing([f"{biomass:.6g}" for biomass in resident["trout"]], _MOST_POINTS)
        lines.append(f"The biomass of the trout in the fall is {trout}.")
    if resident["lyapunov"] is not None:
        fades = resident["period"] and resident["lyapunov"] < -1e-9
        fate = "fade" if fades else "grow" if motion == "chaos" else "persist"
        exponent = _measured(resident["lyapunov"], resident["lyapunov_error"])
        lines.append(f"Its Lyapunov exponent is {exponent} a year: small disturbances {fate}.")
    return lines


def _prospects(invader: InvaderRecord, resident: ResidentRecord) -> list[str]:
    rows, cycle = _rows(invader, ""), resident["cycle"]
    if len(cycle) > 1:
        names = {max(cycle): "a good year", min(cycle): "a bad year"}
        births = [
            f"Born in {names.get(density, f'year {year} of the cycle')} (resident at {density:.4g})"
            for year, density in enumerate(cycle)
        ]
        if invader["release_point"] is not None:
            births[invader["release_point"]] += ", as the scenario releases it"
    else:
        births = _brood_lines(len(rows))
    lines = [f"{born}, it {_growth(*row)}." for born, row in zip(births, rows, strict=True)]
    if len(lines) > _MOST_POINTS:
        lines[_MOST_POINTS:] = [f"--json lists the other {len(lines) - _MOST_POINTS} points."]
    if resident.get("dies_under_noise"):
        lines.append("That is without noise.")
    elif "stochastic_exponents" in invader:
        rows = _rows(invader, "stochastic_")
        lines.append("That is without noise. Under the year effects (± one standard error):")
        births = _brood_lines(len(rows))
        lines += [f"{born}, it {_growth(*row)}." for born, row in zip(births, rows, strict=True)]
        if len(rows) > 1:
            lines.append("The resident kept its phase for long enough that the lines differ.")
    return [f"  {line}" for line in lines]


def _brood_lines(count: int) -> list[str]:
    if count == 1:
        return ["Born in any year"]
    later = [f"Born {plural(k, 'year')} after that" for k in range(1, count)]
    return ["Born in the resident's highest year", *later]


def _end(invader: InvaderRecord, scenario: Scenario) -> list[str]:
    verdict, outcome = invader["mean_field"], invader["outcome"]
    lines = [f"Over the scenario's {scenario.years:,} years, {OUTCOME_WORDS[outcome]}."]
    if verdict["peak_year"] is not None:
        events = [f"peaks in year {verdict['peak_year']} at {verdict['peak_density']:.3g}"]
        if verdict["phase_shift_years"]:
            events.append(f"shifts the resident's cycle {in_years(verdict['phase_shift_years'])}")
        if verdict["first_extinction_year"] not in (None, verdict["extinction_year"]):
            events.append(
                f"is under one fish in year {verdict['first_extinction_year']}, but grows back"
            )
        if verdict["extinction_year"] is not None:
            events.append(f"holds less than one fish from year {verdict['extinction_year']}")
        lines.append(f"It {listing(events)}.")
    if invader["long_run"] in _LONG_RUN:
        lines.append(
            "In the long run of an endless population, one rare brood line "
            f"{_LONG_RUN[invader['long_run']]}."
        )
    return [f"  {line}" for line in lines]
