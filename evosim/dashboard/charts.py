"""The charts that move with every year, as options for ECharts, which draws in the browser.

They hold none of users' text. Its place is the legend, which is part of the page.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from evosim.dashboard.knobs import focal_type
from evosim.dashboard.session import MOST_SHADED_YEARS, Frame
from evosim.results import style
from evosim.runs.figure import log_one_fish, strand_count

Option = dict[str, Any]

MARGIN = 62  # pixels left of a chart, for its labels
_MOST_TYPES = len(style.PALETTE)
_MOST_YEARS = 1000  # of a longer run, only some generations are drawn
_FIRST_SPAN = 60
_LEAST_TOP = 0.015
_MOST_MARKS = 40


def axis(name: str, gap: int, **more: object) -> Option:
    return {
        "type": "value",
        "name": name,
        "nameLocation": "middle",
        "nameGap": gap,
        "nameTextStyle": {"color": style.INK},
        "axisLine": {"show": True, "onZero": False, "lineStyle": {"color": style.GREY}},
        "axisTick": {"show": True},
        "splitLine": {"show": False},
        "splitNumber": 4,
    } | more


def timeline(frame: Frame) -> Option:
    """The panels of a run's figure: the resident, the invader, and both on a log scale."""
    scenario, drawn = frame.scenario, list(drawn_types(frame))
    groups = [("Resident", scenario.residents), ("Invader", scenario.invaders)]
    panels = [(title, names, False) for title, names in groups if names]
    panels.append(("Log scale", drawn, True))
    option: Option = {"grid": [], "xAxis": [], "yAxis": [], "series": []}
    height, years = 91 / len(panels), _drawn_years(frame)
    for k, (title, names, in_logs) in enumerate(panels):
        place = {
            "top": f"{2 + k * height}%",
            "height": f"{height - 4}%",
            "left": MARGIN,
            "right": 16,
        }
        option["grid"].append(place)
        option["xAxis"].append(_year_axis(frame, labelled=in_logs) | {"gridIndex": k})
        scale = _log_scale(frame) if in_logs else _from_zero(*_densities(frame, names))
        option["yAxis"].append(axis(title, MARGIN - 16, gridIndex=k, **scale))
        series = [_marks(frame, in_logs)]
        for name in (each for each in drawn if each in names):
            fish, of_map = _densities(frame, [name], in_logs)
            every = np.arange(len(fish))
            fish = fish if in_logs else np.where(fish > 0, fish, np.nan)  # a dot means living fish
            series += _fish_and_map(
                frame, drawn_types(frame)[name], years, every, fish, every, of_map
            )
        option["series"] += [each | {"xAxisIndex": k, "yAxisIndex": k} for each in series]
    return option


def phase_plane(frame: Frame) -> Option:
    """The invader against the resident. A lone resident is put against trout, or its own past."""
    scenario, years = frame.scenario, _drawn_years(frame)
    name = focal_type(scenario)
    if scenario.invaders and scenario.residents:
        titles = "Resident", "Invader"
        across, up = _densities(frame, scenario.residents), _densities(frame, [name])
    elif (lake := frame.run.tables.get("lake")) is not None:
        titles = "Fry biomass in the fall", "Trout"
        across, up = (
            (lake[column].to_numpy(), lake[f"mean_field_{column}"].to_numpy())
            for column in ("biomass", "trout")
        )
    else:
        titles = "Density a year earlier", "Density"
        up = _densities(frame, list(scenario.types))
        across = np.append(np.nan, up[0][:-1]), np.append(np.nan, up[1][:-1])
    colour = style.type_colours(scenario)[name]
    series = _fish_and_map(frame, colour, years, across[0], up[0], across[1], up[1])
    # The ring keeps to the brood line that has fish, instead of leaping to an empty one and back.
    latest = max(0, frame.year + 1 - scenario.types[name].oldest)
    now = max((year for year in range(latest, frame.year + 1) if up[0][year] > 0), default=None)
    now = frame.year if now is None else now
    return {
        "grid": {"left": MARGIN, "right": 16, "top": 12, "bottom": 42},
        "xAxis": axis(titles[0], 26, **_from_zero(*across)),
        "yAxis": axis(titles[1], MARGIN - 16, **_from_zero(*up)),
        "series": [*series, ring(_points([across[0][now]], [up[0][now]]))],
    }


def ring(points: list[object], colour: str = style.INK, width: int = 2) -> Option:
    look = {"color": "transparent", "borderColor": colour, "borderWidth": width, "opacity": 1}
    return {"type": "scatter", "data": points, "symbolSize": 15, "itemStyle": look, "z": 9}


def drawn_types(frame: Frame) -> dict[str, str]:
    return dict(list(style.type_colours(frame.scenario).items())[:_MOST_TYPES])


def marks_odd_years(frame: Frame) -> bool:
    """Whether the fish of odd years are drawn hollow."""
    is_even = strand_count(frame.scenario, frame.run.summary) % 2 == 0
    return is_even and frame.year <= MOST_SHADED_YEARS


def _densities(
    frame: Frame, names: list[str], in_logs: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Of the fish and of the map, by year. `in_logs` is for one type, and gives powers of ten."""
    trajectory, order = frame.run.trajectory, list(frame.scenario.types)
    places = [order.index(name) for name in names]
    fish, of_map = (
        trajectory[column].to_numpy(float).reshape(-1, len(order))[:, places].sum(axis=1)
        for column in ("density", "log_mean_field" if in_logs else "mean_field")
    )
    if not in_logs:
        return fish, of_map
    with np.errstate(divide="ignore"):
        return np.log10(fish), of_map / math.log(10)


def _drawn_years(frame: Frame) -> list[np.ndarray]:
    """For each point of the cycle, its years. Joined up, a shift shows as a crossing."""
    count = strand_count(frame.scenario, frame.run.summary)
    stride = count * math.ceil((frame.year + 1) / _MOST_YEARS)
    return [np.arange(first, frame.year + 1, stride) for first in range(count)]


def _fish_and_map(
    frame: Frame, colour: str, strand_years: list[np.ndarray], *columns: np.ndarray
) -> list[Option]:
    """`columns` are x and y of the fish, and x and y of the map, by year."""
    fish_x, fish_y, map_x, map_y = columns
    in_detail = frame.year <= MOST_SHADED_YEARS
    line: list[object] = []
    filled: list[Any] = []
    hollow: list[Any] = []
    for first, years in enumerate(strand_years):
        if np.nan_to_num([fish_y[years], map_y[years]]).any():
            line += [*_points(map_x[years], map_y[years]), [None, None]]
            is_odd = first % 2 and marks_odd_years(frame)
            (hollow if is_odd else filled).extend(_points(fish_x[years], fish_y[years]))
    stroke = {"color": colour, "width": 1.3, "opacity": 0.7}
    series: list[Option] = [{"type": "line", "data": line, "symbol": "none", "lineStyle": stroke}]
    if frame.scenario.engine != "mean-field":
        size = 6 if frame.year <= 100 else 4 if in_detail else 2
        for points, inside in ((filled, colour), (hollow, "white")):
            if shown := [point for point in points if point[0] is not None]:
                look = {"color": inside, "borderColor": colour, "opacity": 1}
                dots = {"type": "scatter", "data": shown, "symbolSize": size, "itemStyle": look}
                series.append(dots | {"large": not in_detail, "largeThreshold": 1, "z": 3})
    return series


def _points(across: Iterable[float], up: Iterable[float]) -> list[object]:
    """Short numbers for the wire. One that is missing breaks the line."""
    return [
        [float(f"{x:.7g}"), float(f"{y:.5g}")] if math.isfinite(x + y) else [None, None]
        for x, y in zip(across, up, strict=True)
    ]


def _year_axis(frame: Frame, *, labelled: bool) -> Option:
    """The axis doubles when it is full, so that the early years of a long run can be seen."""
    span = _FIRST_SPAN
    while span < frame.year:
        span *= 2
    span = frame.scenario.years if frame.scenario.years < 2 * span else span
    limits = {"min": 0, "max": span, "minInterval": 1, "splitNumber": 6}
    labels = {"show": labelled, "hideOverlap": True}
    return axis("Year" * labelled, 24, axisLabel=labels, **limits)


def _one_fish(frame: Frame) -> float:
    return log_one_fish(frame.scenario, frame.run.trajectory, focal_type(frame.scenario))


def _from_zero(*columns: np.ndarray) -> Option:
    """Smaller numbers than `_LEAST_TOP` would overflow the labels, and show on the log scale."""
    is_low = np.nan_to_num(columns).max() < _LEAST_TOP
    return {"min": 0, "max": _LEAST_TOP if is_low else None, "splitNumber": 3}


def _log_scale(frame: Frame) -> Option:
    """Down to a little below one fish, however far the map sinks."""
    highest = frame.run.trajectory["density"].max()
    top = math.ceil(max(_one_fish(frame) + 1, math.log10(highest) if highest > 0 else -math.inf))
    interval = math.ceil((top - _one_fish(frame) + 0.5) / 4)
    return {"min": top - 4 * interval, "max": top, "interval": interval, "powersOfTen": True}


def _marks(frame: Frame, in_logs: bool) -> Option:
    """Good years, phase shifts, releases, and the density of one fish."""

    def rule(where: Option, colour: str, dashes: object, label: str = "") -> Option:
        words = {"formatter": label, "position": "insideEndTop", "color": style.INK}
        look = {"color": colour, "type": dashes, "width": 1.2}
        return where | {"lineStyle": look, "label": words | {"show": bool(label)}}

    shifts = frame.run.summary["resident"]["phase_shift_years"]
    rules = [rule({"xAxis": year}, style.INK, [6, 3]) for year in shifts[-_MOST_MARKS:]]
    released = frame.release_years[-_MOST_MARKS:]
    rules += [rule({"xAxis": year}, style.GREEN, "solid") for year in released]
    if in_logs:
        rules.append(rule({"yAxis": _one_fish(frame)}, style.INK, "dotted", "one fish"))
    shaded = frame.kinds if frame.year <= MOST_SHADED_YEARS else {}
    good = [year for year, kind in shaded.items() if kind == "good"]
    return {
        "type": "line",
        "data": [],
        "markLine": {"data": rules, "symbol": "none", "silent": True, "z": 2},
        "markArea": {
            "data": [[{"xAxis": max(0, year - 0.5)}, {"xAxis": year + 0.5}] for year in good],
            "itemStyle": {"color": style.PALE},
            "silent": True,
            "z": 0,
        },
    }
