"""From a file, a bundled name or a dict to a validated scenario."""

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from evosim.errors import InputError, suggest
from evosim.scenario.catalogue import bundled
from evosim.scenario.messages import explain
from evosim.scenario.overrides import apply_overrides
from evosim.scenario.parsing import parse
from evosim.scenario.rates import formulas_of
from evosim.scenario.schema import FORMAT, Scenario
from evosim.text import as_path, decode

LARGEST_FILE = 1_000_000

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load(source: Source, overrides: Mapping[str, object] | None = None) -> Scenario:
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


def load_bytes(data: bytes, origin: str, overrides: Mapping[str, object] | None = None) -> Scenario:
    if len(data) > LARGEST_FILE:
        raise InputError(f"{origin}: a scenario file can hold at most {LARGEST_FILE:,} bytes.")
    try:
        tables = parse(decode(data))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return _validate(tables, overrides, origin)


def _read(name: str) -> bytes:
    path = as_path(name)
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


def _validate(
    tables: Mapping[str, object], overrides: Mapping[str, object] | None, origin: str
) -> Scenario:
    data = _plain(tables)
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError(
            f"{origin}: format: this scenario has format {data['format']}, and this evosim reads "
            f"up to {FORMAT}. Use a newer evosim."
        )
    try:
        _as_meant(data)
        known = list(data["parameters"]) if isinstance(data.get("parameters"), dict) else []
        apply_overrides(data, _plain(overrides or {}))
        ranges = _take_text_sweep(data)
        scenario = Scenario.model_validate(_without_removed(data))
    except ValidationError as error:
        raise InputError("\n".join(f"{origin}: {line}" for line in explain(error))) from None
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    scenario._origin = origin
    _refuse_idle_parameters(scenario, known, overrides or {})
    if ranges:
        from evosim.scenario.sweep import with_sweep

        return with_sweep(scenario, ranges)
    return scenario


def _refuse_idle_parameters(scenario: Scenario, known: list[str], changed: Iterable[str]) -> None:
    """A misspelt `--set parameters.NAME` would add a parameter, and change nothing."""
    used = {name for *_, formula in formulas_of(scenario) for name in formula.names}
    for name in scenario.parameters.keys() - {*known, *used}:
        if f"parameters.{name}" in changed:
            hint = suggest(name, known) if known else "The scenario has no parameters."
            raise scenario.refuse(f"parameters.{name}", f"no formula uses it. {hint}")


def _as_meant(data: dict[str, Any]) -> None:
    """Take `[introductions]` for a list of one, and an unquoted dotted key of a sweep as a key."""
    for key in ("introductions", "mutations"):
        if isinstance(data.get(key), dict):
            data[key] = [data[key]] if data[key] else []
    if isinstance(data.get("sweep"), dict):
        data["sweep"] = _dotted(data["sweep"])


def _dotted(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, object] = {}
    for key, value in table.items():
        is_table = isinstance(value, dict) and value
        flat |= _dotted(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return flat


def _take_text_sweep(data: dict[str, Any]) -> dict[str, object] | None:
    """A range such as "9:12:4" can be spelt out only once the rest of the scenario is valid."""
    sweep = data.get("sweep")
    has_text = isinstance(sweep, dict) and any(isinstance(each, str) for each in sweep.values())
    return data.pop("sweep") if has_text else None


def _plain(value: object) -> Any:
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


def _without_removed(value: object, path: str = "") -> object:
    if isinstance(value, dict):
        kept = {key: item for key, item in value.items() if item is not None}
        return {key: _without_removed(item, f"{path}{key}.") for key, item in kept.items()}
    if isinstance(value, list):
        if None in value:
            raise InputError(f"{path.removesuffix('.')}: a list cannot hold None.")
        return [_without_removed(item, path) for item in value]
    return value
