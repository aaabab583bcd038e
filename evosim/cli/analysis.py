"""What the commands that analyse the map and save files have in common."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import evosim
from evosim.cli import options
from evosim.cli.output import progress_bar, report

if TYPE_CHECKING:
    from evosim.scenario import Scenario


def analyse(
    kind: str,
    name: str,
    scenario: "Scenario",
    arguments: dict[str, Any],
    out: Path | None,
    *,
    force: bool,
    as_json: bool,
) -> None:
    """Call the public function `kind`. A folder that would be refused is refused first."""
    from evosim.experiments.folders import choose_folder
    from evosim.experiments.result import identity

    name, mark = f"{options.result_name(name)}-{kind}", identity(kind, scenario, arguments)
    folder = choose_folder(out, name, mark, force=force)
    with progress_bar("steps") as progress:
        result = getattr(evosim, kind)(scenario, **arguments, progress=progress)
    if out is None:  # another command may have taken the folder meanwhile
        folder = choose_folder(None, name, mark, force=force)
    result.save(folder, force=force)
    report(result.story(), result.summary, folder, as_json=as_json)
