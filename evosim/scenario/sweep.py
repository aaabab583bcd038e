"""Sweeps: from `KEY=a,b,c` and `KEY=lo:hi:n` to the validated scenario of each point."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import tomlkit

from evosim.errors import InputError
from evosim.scenario.fields import is_number
from evosim.scenario.loading import load
from evosim.scenario.overrides import parse_value, value_at
from evosim.scenario.schema import Scenario

MOST_POINTS = 10_000
_NOT_SWEPT = ("format", "replicate", "replicates", "sweep", "sweep_by")
_FORMS = "a,b,c for a list, lo:hi:n for n even steps, or lo:hi:n:log for n equal factors"
_RANGE = re.compile(r"\s*[-+.\d][^,]*:[^,]*")


def parse_sweeps(texts: Iterable[str]) -> dict[str, str]:
    """Split the `KEY=VALUES` texts of `--sweep`."""
    sweep = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise InputError(f"--sweep needs KEY=VALUES, not '{text}'. Give {_FORMS}.")
        if key in sweep:
            raise InputError(f"--sweep names {key} twice. Give all its values at once.")
        sweep[key] = values
    return sweep


def with_sweep(scenario: Scenario, sweep: Any) -> Scenario:
    """The scenario with this sweep for its own: a DataFrame of points, or values by key.

    Values are a sequence, or text as in `--sweep`.
    """
    by = "rows" if hasattr(sweep, "itertuples") else None
    if by and sweep.columns.has_duplicates:
        raise InputError(
            f"sweep has the column '{sweep.columns[sweep.columns.duplicated()][0]}' twice."
        )
    sweep = sweep.astype(object).where(sweep.notna(), None).to_dict("list") if by else sweep
    if not isinstance(sweep, Mapping) or not all(isinstance(key, str) for key in sweep):
        raise InputError('sweep must map dotted keys to their values, as in {"c": [9, 10]}.')
    plain = load(scenario, {"sweep": None})
    listed = {key: _listed(plain, key, each) for key, each in sweep.items()}
    return load(plain, {"sweep": listed, "sweep_by": by})


def point_count(scenario: Scenario) -> int:
    lengths = [len(values) for values in scenario.sweep.values()]
    if scenario.sweep_by and len(set(lengths)) > 1:
        raise scenario.refuse("sweep", "by rows, every key needs as many values as the others.")
    return max(lengths, default=1) if scenario.sweep_by else math.prod(lengths)


def sweep_points(scenario: Scenario) -> list[Scenario]:
    """Every point of the grid, with the last key changing fastest. All of them are valid."""
    for key, values in scenario.sweep.items():
        _check_axis(scenario, key, values)
    size, columns = point_count(scenario), scenario.sweep.values()
    if size > MOST_POINTS:
        raise scenario.refuse(
            "sweep", f"it can have at most {MOST_POINTS:,} points, and this has {size:,}."
        )
    plain, points = load(scenario, {"sweep": None, "sweep_by": None}), {}
    for values in (
        zip(*columns, strict=True) if scenario.sweep_by and columns else product(*columns)
    ):
        point = _point(plain, dict(zip(scenario.sweep, values, strict=True)))
        if (name := describe(point_values(point))) in points:
            raise scenario.refuse("sweep", f"the point {name} comes twice.")
        points[name] = point
    return list(points.values())


def point_values(point: Scenario) -> dict[str, Any]:
    """The swept keys of one of `sweep_points`, as validated: a capacity of 1e3 is 1000."""
    data = point.to_dict()
    found = {key: value_at(data, key) for key in point.sweep}
    return {key: point.sweep[key][0] if value is None else value for key, value in found.items()}


def column_name(key: str) -> str:
    """A swept key's column. One key has the name of a column that every batch has."""
    return f"scenario.{key}" if key == "established" else key


def describe(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={as_text(value)}" for key, value in values.items())


def as_text(value: object) -> str:
    """A value as `--set` takes it."""
    return value if isinstance(value, str) else _as_toml(value)


def _as_toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key)} = {_as_toml(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return str(tomlkit.item(value).as_string())


def at_point(values: Mapping[str, object], message: object) -> str:
    return f"{message}\n  (at the sweep point {describe(values)})" if values else str(message)


def _point(plain: Scenario, values: dict[str, object]) -> Scenario:
    # A point keeps the swept keys, which name its stream, but not the other points' values.
    try:
        return load(plain, values | {"sweep": {key: [value] for key, value in values.items()}})
    except InputError as error:
        raise InputError(at_point(values, error)) from None


def _check_axis(scenario: Scenario, key: str, values: tuple[object, ...]) -> None:
    if key.partition(".")[0] in _NOT_SWEPT:
        raise scenario.refuse("sweep", f"{key} cannot be swept. Give it one value.")
    if not values:
        raise scenario.refuse("sweep", f"{key} needs at least one value.")
    if not all(map(_is_plain, values)):
        raise scenario.refuse("sweep", f"{key} can take only values that a file could hold.")
    if inner := [other for other in scenario.sweep if other.startswith(f"{key}.")]:
        raise scenario.refuse("sweep", f"{inner[0]} is part of {key}. Sweep one or the other.")


def _is_plain(value: object) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float)


def _listed(scenario: Scenario, key: str, values: object) -> list[Any]:
    if isinstance(values, str):
        listed = _range(scenario, key, values) if _RANGE.fullmatch(values) else _list(key, values)
    elif isinstance(values, Iterable) and not isinstance(values, Mapping):
        listed = [value for value, _ in zip(values, range(MOST_POINTS + 1), strict=False)]
        # As np.geomspace gives for a capacity. An age of 1.5 is still refused.
        large = all(is_number(value) and value >= 10 for value in listed)
        if listed and large and takes_whole_numbers(scenario, key, listed[0]):
            listed = [round(value) for value in listed]
    else:
        raise scenario.refuse("sweep", f"{key} needs a list of values, not {values!r}.")
    if any(value is None for value in listed):
        raise scenario.refuse("sweep", f"{key} has an empty value. Give {_FORMS}.")
    return listed


def _list(key: str, text: str) -> list[Any]:
    """Values such as [0, 1] and {1 = 0.5, 2 = 0.5} hold commas of their own."""
    if text.lstrip().startswith(("[", "{", '"')):
        values = parse_value("", f"[{text}]")
        if isinstance(values, list):
            return values
    return [parse_value(key, part) for part in text.split(",")]


def _range(scenario: Scenario, key: str, text: str) -> list[float]:
    parts = [parse_value("", part) for part in text.split(":")]
    by_factors = parts[3:] == ["log"]
    if len(parts) != 3 + by_factors or not all(map(is_number, parts[:3])):
        raise scenario.refuse("sweep", f"{key}={text} cannot be read. Give {_FORMS}.")
    low, high, count = parts[:3]
    if count != int(count) or not 2 <= count <= MOST_POINTS:
        raise scenario.refuse(
            "sweep", f"{key}={text}: n must be a whole number from 2 to {MOST_POINTS:,}."
        )
    if by_factors and min(low, high) <= 0:
        raise scenario.refuse("sweep", f"{key}={text}: a log range must lie above 0.")
    steps = [i / (count - 1) for i in range(int(count))]
    values = [low ** (1 - t) * high**t if by_factors else low * (1 - t) + high * t for t in steps]
    values = [float(f"{value:.12g}") for value in values]  # 0.3, not 0.30000000000000004
    if takes_whole_numbers(scenario, key, low):
        return list(dict.fromkeys(map(round, values)))
    return values


def takes_whole_numbers(scenario: Scenario, key: str, example: float) -> bool:
    """Whether a key is like a capacity or a year, of which a range must be rounded."""
    with suppress(InputError):  # the example may be allowed only once a second key has changed
        scenario = load(scenario, {key: float(round(example))})
    return type(value_at(scenario.to_dict(), key)) is int


def point_labels(point: Scenario) -> dict[str, Any]:
    """Its swept values as cells of a table: numbers as they are, and anything else as text."""
    values = point_values(point)
    return {key: value if is_number(value) else as_text(value) for key, value in values.items()}
