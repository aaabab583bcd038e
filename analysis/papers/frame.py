"""What a paper's module hands back: figures, and its published numbers beside ours."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure


class Check(NamedTuple):
    """Numbers agree within `tolerance`, and words if they are equal."""

    what: str
    paper: float | str
    ours: float | str | None  # None if we found nothing
    tolerance: float = 0.0
    remark: str = ""  # such as why the tolerance is wide

    @property
    def agrees(self) -> bool:
        if isinstance(self.paper, str) or isinstance(self.ours, str | None):
            return self.paper == self.ours
        return abs(self.paper - self.ours) <= self.tolerance


class Part(NamedTuple):
    """One figure of a paper, or one set of its equations."""

    figure: Figure | None
    checks: Sequence[Check] = ()
    note: str = ""


# By the name of the figure's file, such as "mylius-diekmann-1".
Parts = dict[str, Callable[[], Part]]
