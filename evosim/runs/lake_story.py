"""The lines that a run in the lake adds to its story."""

from evosim.results.words import in_years, plural
from evosim.runs.summary import LakeCourse, RunSummary

_FEWEST_GENERATIONS = 6


def lake_story(summary: RunSummary) -> list[str]:
    if (lake := summary.get("lake")) is None:
        return []
    if summary["years"] < _FEWEST_GENERATIONS * lake["brood_lines"]:
        return ["The run is too short to tell whether the lake cycles."]
    exact = summary["resident"]["period"] is not None
    lines = [
        f"Judged by years {lake['judged_from']} to {summary['years']}, "
        f"the lake {_course(lake, exact)}.",
        *_dominant_line(lake),
    ]
    if summary["engine"] != "mean-field" and (of_map := lake["mean_field"]):
        changes = of_map["line_changes"]
        ending = f", after {plural(changes, 'change')} of the dominant line" if changes else ""
        lines.append(f"In the map, the lake {_course(of_map, exact)}{ending}.")
    return lines


def _course(lake: LakeCourse, exact: bool) -> str:
    if lake["dominance"] is None:
        return "has no fish"
    every = "every" if exact else "roughly every"
    course = f"cycles {every} {lake['period']} years" if lake["cycles"] else "has no steady cycle"
    if lake["brood_lines"] == 1:
        return course
    return (
        f"{course}, and the strongest of its {lake['brood_lines']} brood lines holds "
        f"{lake['dominance']:.0%} of a generation"
    )


def _dominant_line(lake: LakeCourse) -> list[str]:
    line, step = lake["dominant_line"], lake["brood_lines"]
    if changes := lake["line_change_years"]:
        return [f"The dominant line changed {in_years(changes)}."]
    if line is None or lake["period"] != step:
        return []
    years = f"{line}, {line + step}, {line + 2 * step}, …"
    return [f"The line of years {years} is dominant, and no other took its place."]
