"""Doing a command's work and saving it, in a folder that is checked before the work starts."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from evosim.cli.output import progress_bar, report, say

if TYPE_CHECKING:
    from evosim.results.result import Result


class Output(NamedTuple):
    """The flags that say where a result goes, and how it is shown."""

    out: Path | None
    force: bool
    no_figure: bool
    as_json: bool

    def work(self, work: Callable[..., "Result"], unit: str, name: str, identity: str) -> None:
        """`work` takes a `progress`, which counts in `unit`. `identity` is its result's
        fingerprint."""
        from evosim.results.folders import choose_folder

        choose_folder(self.out, name, identity, force=self.force)
        with progress_bar(unit) as progress:
            result = work(progress=progress)
        self.save(result, name)

    def save(self, result: "Result", name: str) -> None:
        """The story comes first, since drawing the figure takes longer than most work."""
        from evosim.results.folders import choose_folder

        folder = choose_folder(self.out, name, result.summary["fingerprint"], force=self.force)
        if not self.as_json:
            say(result.story())
        result.save(folder, force=self.force, figure=not self.no_figure)
        report("", result.summary, folder, as_json=self.as_json)
