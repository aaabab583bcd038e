"""Panels of evosim's own figures, as images: of the lake, of heredity, and of replicates."""

import io
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from evosim.results import style
from evosim.results.result import Result
from evosim.runs import lake_figure as lake
from evosim.runs.evolution_figure import heredity_panels

_MOST_HEREDITY_PANELS = 4
_MOST_BROOD_LINES = 6
_INCHES, _DPI = (4.6, 2.6), 170
_drawing = threading.Lock()  # matplotlib's fonts and settings are not for two threads at once


class Picture(NamedTuple):
    title: str
    png: bytes
    legend: tuple[tuple[str, str, str], ...] = ()


def run_pictures(run: Result) -> Iterator[Picture]:
    """Those that the scenario has, which may be none."""
    summary, tables = run.summary, run.tables
    for title, draw in heredity_panels(run.scenario)[:_MOST_HEREDITY_PANELS]:
        yield _picture(_over_years(run, draw, run.scenario, summary, tables), title)
    if "lake" in summary:
        step = summary["lake"]["brood_lines"]
        lines = tuple(
            ("block", style.line_colour(line), f"years {line}, {line + step}, …")
            for line in range(min(step, _MOST_BROOD_LINES))
        )
        for draw_lines in (lake.draw_brood_lines, lake.draw_trout):
            by_line = _over_years(run, draw_lines, summary, tables["lake"])
            yield _picture(by_line)._replace(legend=lines)
        yield _picture(partial(lake.draw_season, season=tables["season"]))


def survival_picture(study: Result) -> Picture:
    from evosim.batches.figure import draw_survival

    return _picture(partial(draw_survival, survival=study.tables["survival"]), "Survival curve")


def _over_years(run: Result, draw: Callable[..., None], *data: object) -> Callable[[Axes], None]:
    def draw_with_years(axes: Axes) -> None:
        draw(axes, *data)
        last = max(10, run.summary["years"])
        axes.set(xlabel="Year", xlim=(-0.015 * last, 1.015 * last))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))

    return draw_with_years


def _picture(draw: Callable[[Axes], None], title: str = "") -> Picture:
    """The panel's own title, if it has one, moves out of the image and into the page."""
    image = io.BytesIO()
    with _drawing:
        figure = _figure(draw)
        own_title = figure.axes[0].get_title("left")
        figure.axes[0].set_title(" ", loc="left")  # a legend may be in its row
        style.save_figure(figure, image, dpi=_DPI)
    return Picture(title or own_title, image.getvalue())


@style.styled
def _figure(draw: Callable[[Axes], None]) -> Figure:
    figure = style.new_figure("", height=_INCHES[1], width=_INCHES[0])
    draw(figure.subplots())
    return figure
