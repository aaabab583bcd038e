"""Result folders: choosing one, and writing to it so that it is whole or plainly is not.

A folder is whole when it has a `summary.json`, which is the last file to be put in place.
"""

import hashlib
import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from itertools import count
from pathlib import Path
from typing import Any

from evosim.errors import EvosimError, InputError
from evosim.locks import Busy, exclusive
from evosim.text import as_path, folder_name

SUMMARY = "summary.json"
SET_ASIDE = ".earlier-result"
BATCH_STATE = "batch.json"
_BATCH_FILES = (BATCH_STATE, "outcomes", "trajectories")
_USUAL_FILES = (SUMMARY, "scenario.toml", "figure.png", "trajectory.csv", "outcomes", "batch.json")


def fingerprint(*parts: object) -> str:
    """A short name for all that decides a result."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:16]


def default_folders(name: str) -> Iterable[Path]:
    """`results/NAME`, and then its numbered siblings."""
    base = folder_name(name)
    return (Path("results", base if n == 1 else f"{base}-{n}") for n in count(1))


def choose_folder(out: Path | None, name: str, identity: str, *, force: bool) -> Path:
    """Where a result goes. Call it before the work, so that a refusal costs nothing."""
    if out is None:
        out = next(
            folder
            for folder in default_folders(name)
            if not os.path.lexists(folder) or holds(folder, identity)
        )
    out = as_path(out)
    check_writable(out)
    with unless_a_batch_runs(out):
        if not force:
            refuse_to_overwrite(out, _USUAL_FILES, identity)
    return out


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other commands out of a folder. A killed one does not block the next."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(exclusive(folder / ".lock"))
        except Busy:
            raise InputError(
                f"{folder}: another batch is writing here. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise EvosimError(f"{folder}: cannot be written: {error.strerror or error}.") from error
        yield


def unless_a_batch_runs(folder: Path) -> AbstractContextManager[None]:
    return locked(folder) if os.path.lexists(folder / ".lock") else nullcontext()


def check_writable(folder: Path) -> None:
    try:
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
    if not nearest.is_dir():
        raise InputError(f"{folder}: cannot be written, because {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: there is no permission to write here. Choose another --out.")


def stored_summary(folder: Path) -> dict[str, Any]:
    """The folder's summary, or an empty one if it has none that can be read."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return summary if isinstance(summary, dict) else {}


def holds(folder: Path, identity: str) -> bool:
    """Whether the folder holds this very result, with no later edits to its scenario."""
    summary = stored_summary(folder)
    edited = summary.get("scenario_checksum") != scenario_checksum(folder)
    return summary.get("fingerprint") == identity and not edited


def scenario_checksum(folder: Path) -> str | None:
    path = folder / "scenario.toml"
    return fingerprint(path.read_bytes().hex()) if path.is_file() else None


def refuse_to_overwrite(folder: Path, names: Iterable[str], identity: str) -> None:
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken and not holds(folder, identity):
        raise InputError(
            f"{folder}: already holds a different result ({taken[0]}). "
            "Choose another folder, or replace it with --force (in Python, force=True)."
        )


def write_folder(
    folder: Path,
    write: Callable[[Path], None],
    identity: str,
    *,
    force: bool,
    keep_rows: bool = False,
) -> None:
    """Have `write` fill a scratch folder, `summary.json` included, then move its files in.

    The files of an earlier result go, and any others stay. If this fails, nothing has changed.
    `keep_rows` is for a batch that adds its summary to its own rows.
    """
    is_new = not folder.exists()
    holder = folder.parent if is_new else folder
    check_writable(folder)
    # Not from tempfile: on Windows its folders are private, and stay so when they are renamed.
    staged = holder / f".unfinished-{secrets.token_hex(6)}"
    try:
        staged.mkdir(parents=True)
        write(staged)
        _flush(staged)
        if is_new:
            staged.rename(folder)
            return
        names = [path.name for path in staged.iterdir()]
        rows = _BATCH_FILES if (folder / BATCH_STATE).exists() and not keep_rows else ()
        if not force:
            refuse_to_overwrite(folder, [*names, *rows], identity)
        _swap_in(staged, folder, names, rows)
    except OSError as error:
        raise EvosimError(
            f"{folder}: the result could not be saved: {error.strerror or error}."
        ) from error
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _flush(staged: Path) -> None:
    for path in staged.rglob("*"):
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def _swap_in(staged: Path, folder: Path, names: list[str], rows: Iterable[str]) -> None:
    listed = stored_summary(folder).get("files")
    owned = {*names, *rows, *(name for name in listed or [] if isinstance(name, str))}
    old = sorted((p.name for p in folder.iterdir() if p.name in owned), key=lambda n: n != SUMMARY)
    aside = Path(tempfile.mkdtemp(prefix=f"{SET_ASIDE}-", dir=folder))
    moves = [(folder / name, aside / name) for name in old]
    moves += [(staged / name, folder / name) for name in sorted(names, key=SUMMARY.__eq__)]
    begun = 0
    try:
        for source, target in moves:
            begun += 1
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves[:begun]):
            if not os.path.lexists(source):
                target.rename(source)
        aside.rmdir()
        raise
    shutil.rmtree(aside)
