"""What the commands that analyse the map and save files have in common."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import evosim
from evosim.cli import options
from evosim.cli.saving import work_and_save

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
    from evosim.results.result import identity

    name, mark = f"{options.result_name(name)}-{kind}", identity(kind, scenario, arguments)
    work = partial(getattr(evosim, kind), scenario, **arguments)
    work_and_save(work, "steps", name, mark, out, force=force, as_json=as_json)
