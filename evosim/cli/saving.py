"""Doing a command's work and saving it, in a folder that is checked before the work starts."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from evosim.cli.output import progress_bar, report

if TYPE_CHECKING:
    from evosim.results.result import Result


def work_and_save(
    work: Callable[..., "Result"],
    unit: str,
    name: str,
    identity: str,
    out: Path | None,
    *,
    force: bool,
    as_json: bool,
) -> None:
    """`work` takes a `progress`, which counts in `unit`. `identity` is its result's fingerprint."""
    from evosim.results.folders import choose_folder

    folder = choose_folder(out, name, identity, force=force)
    with progress_bar(unit) as progress:
        result = work(progress=progress)
    if out is None:  # another command may have taken the folder meanwhile
        folder = choose_folder(None, name, identity, force=force)
    result.save(folder, force=force)
    report(result.story(), result.summary, folder, as_json=as_json)
