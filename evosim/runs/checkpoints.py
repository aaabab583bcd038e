"""The saved state of a run that is under way: plain arrays in one .npz file, and no pickle."""

import logging
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from evosim.engines.base import Engine, History, State
from evosim.engines.streams import StreamKey

_LEAST_SECONDS = 3.0  # between saves
_WORK_A_SAVE = 20  # so saving takes at most a twentieth of the time
_log = logging.getLogger("evosim.run")


def saved_state(path: Path) -> State | None:
    """None if there is none, or it is damaged: the run then begins again, to the same result."""
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(path) as file,
    ):
        history = History(*(file[f"history {name}"] for name in History._fields))
        fish = {name[5:]: file[name] for name in file.files if name.startswith("fish ")}
        return State(StreamKey(*file["key"].tolist()), history, file["luck"], fish)
    return None


class Saver:
    """Call it as years end. It saves an engine's state now and then."""

    def __init__(self, path: Path, engine: Engine) -> None:
        self._path, self._engine, self._due = path, engine, time.monotonic() + _LEAST_SECONDS

    def __call__(self) -> None:
        if (
            began := time.monotonic()
        ) < self._due or self._engine.year >= self._engine.model.scenario.years:
            return
        state, workspace = self._engine.state(), self._path.with_suffix(".part")
        arrays = {f"history {name}": column for name, column in state.history._asdict().items()}
        arrays |= {f"fish {name}": array for name, array in state.fish.items()}
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with workspace.open("wb") as file:
                np.savez(file, key=np.array(state.key), luck=state.luck, **arrays)  # type: ignore[arg-type,unused-ignore]
            workspace.replace(self._path)
            self._due = time.monotonic() + max(
                _LEAST_SECONDS, _WORK_A_SAVE * (time.monotonic() - began)
            )
        except OSError as error:
            _log.warning(f"The run goes on, but cannot save its state: {error.strerror or error}.")
            self._due = float("inf")
        finally:
            with suppress(OSError):
                workspace.unlink()
