"""From a file, a bundled name or a dict to a validated scenario."""

import numbers
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from evosim.errors import InputError, suggest
from evosim.scenario.catalogue import bundled
from evosim.scenario.messages import explain
from evosim.scenario.overrides import apply_overrides
from evosim.scenario.schema import FORMAT, Scenario
from evosim.text import decode

LARGEST_FILE = 1_000_000

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a scenario from a path, a bundled name, a dict or another scenario.

    `overrides` changes dotted keys, as in `{"types.biennial.s": 0.4}`. None removes a key.
    Anything that is not allowed raises `InputError`.
    """
    if isinstance(source, Scenario):
        return _validate(source.to_dict(), overrides, source.origin) if overrides else source
    if isinstance(source, Mapping):
        return _validate(source, overrides, "scenario")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A scenario is a path, a name or a dict, not {type(source).__name__}.")
    return load_bytes(_read(os.fspath(source)), os.fspath(source), overrides)


def load_bytes(data: bytes, origin: str, overrides: Mapping[str, Any] | None = None) -> Scenario:
    if len(data) > LARGEST_FILE:
        raise InputError(f"{origin}: a scenario file can hold at most {LARGEST_FILE:,} bytes.")
    try:
        tables = _parse(decode(data))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return _validate(tables, overrides, origin)


def _read(name: str) -> bytes:
    path = Path(name)
    try:
        if name in bundled() and not path.is_file():
            path = bundled()[name]
        if path.is_dir():
            inside = path / "scenario.toml"
            hint = f" Did you mean {inside}?" if inside.is_file() else ""
            raise InputError(f"{name}: this is a folder, not a scenario file.{hint}")
        with path.open("rb") as file:
            return file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        raise InputError(
            f"{name}: there is no such file, and no bundled scenario of that name. "
            + suggest(path.stem, bundled())
        ) from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("this is not valid TOML: it is nested too deeply.") from None
    except ValueError as error:
        lines = text.rstrip("\n").split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        raise InputError(
            f"this is not valid TOML: {error}.\n  line {number}: {lines[number - 1][:120]}"
        ) from None


def _validate(
    tables: Mapping[str, Any], overrides: Mapping[str, Any] | None, origin: str
) -> Scenario:
    data = _plain(tables)
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError(
            f"{origin}: format: this scenario has format {data['format']}, and this evosim reads "
            f"up to {FORMAT}. Use a newer evosim."
        )
    try:
        apply_overrides(data, _plain(overrides or {}))
        scenario = Scenario.model_validate(_without_removed(data))
    except ValidationError as error:
        raise InputError("\n".join(f"{origin}: {line}" for line in explain(error))) from None
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    scenario._origin = origin
    return scenario


def _plain(value: Any) -> Any:
    """A copy made of what TOML has, so that NumPy's numbers and arrays work too."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, numbers.Real) and not isinstance(value, int | float):
        return float(value)
    return value


def _without_removed(value: Any, path: str = "") -> Any:
    if isinstance(value, dict):
        kept = {key: item for key, item in value.items() if item is not None}
        return {key: _without_removed(item, f"{path}{key}.") for key, item in kept.items()}
    if isinstance(value, list):
        if None in value:
            raise InputError(f"{path.removesuffix('.')}: a list cannot hold None.")
        return [_without_removed(item, path) for item in value]
    return value
