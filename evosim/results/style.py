"""The look that all figures share."""

import io
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from itertools import cycle
from pathlib import Path
from typing import IO, Any, ParamSpec, TypedDict, cast

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.typing import LineStyleType

from evosim.scenario import Scenario
from evosim.text import plot_label

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, YELLOW = "#E69F00", "#56B4E9", "#F0E442"
INK, GREY, PALE = "#222222", "#777777", "#EDEDED"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
LINE_COLOURS = (GREEN, ORANGE, PURPLE, SKY, BLUE, VERMILION, INK)  # brood lines, unlike types
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
OUTCOME_COLOURS = {
    "failed": "#BBBBBB",
    "struck_back": BLUE,
    "lost": SKY,
    "persisted": ORANGE,
    "replaced": VERMILION,
    "collapsed": INK,
    "absent": PURPLE,
}
WHOLE_NUMBERS = "{x:,.10g}"
WIDTH = 7.2  # inches: two columns of a journal

_RC: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "text.usetex": False,
    "text.parse_math": True,
}
_Arguments = ParamSpec("_Arguments")


# What a legend shows, and its label.
LegendEntry = tuple[Artist | tuple[Artist, ...], str]


class Look(TypedDict, total=False):
    """Arguments of a line or of its markers."""

    color: str
    alpha: float
    linestyle: LineStyleType
    linewidth: float
    marker: str
    markersize: float
    markeredgewidth: float
    markerfacecolor: str
    rasterized: bool
    zorder: float
    clip_on: bool


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show it, although pyplot was never imported."""
        image = io.BytesIO()
        save_figure(self, image, dpi=100)
        return image.getvalue()


def styled(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Draw in evosim's style, and leave the user's own settings as they were."""

    @wraps(draw)
    def draw_in_style(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        with mpl.rc_context(_RC):
            return draw(*args, **kwargs)

    return draw_in_style


def new_figure(title: str, height: float, width: float = WIDTH) -> Figure:
    """An empty figure. The title is users' text."""
    figure = _Figure(figsize=(width, height), layout="constrained")
    if title:
        shown = title if len(title) <= 80 else f"{title[:79]}…"
        figure.suptitle(plot_label(shown), x=0.01, ha="left", fontsize=11, fontweight="bold")
    return figure


def type_colours(scenario: Scenario) -> dict[str, str]:
    """The first resident is blue, and the first invader vermilion, in every figure."""
    first = [*scenario.residents[:1], *scenario.invaders[:1]]
    order = first + [name for name in scenario.types if name not in first]
    return dict(zip(order, cycle(PALETTE), strict=False))


def map_line(years: int) -> Look:
    """Over a long run a swinging map would hide the fish, so it is fainter."""
    return {"linewidth": 1.0, "alpha": 0.7} if years <= 1000 else {"linewidth": 0.5, "alpha": 0.3}


def line_colour(line: float) -> str:
    return LINE_COLOURS[int(line) % len(LINE_COLOURS)]


def legend(axes: Axes | Figure, entries: Sequence[LegendEntry], **options: Any) -> None:
    """A legend of (handle, users' text). matplotlib would drop a label that starts with `_`."""
    labels = [plot_label(text if len(text) <= 40 else f"{text[:39]}…") for _, text in entries]
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    axes.legend([cast(Artist, handle) for handle, _ in entries], labels, **options)


def save_figure(figure: Figure, target: Path | IO[bytes], dpi: int = 200) -> None:
    with mpl.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # users' text in other scripts
        figure.savefig(target, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
