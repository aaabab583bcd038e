"""Dotted keys, such as `types.biennial.s`: reading and changing what they name."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from evosim.errors import InputError, suggest
from evosim.scenario.fish_type import REST

_TEXT_KEYS = ("title", "type", "from", "to")
# Setting one of these keys removes those beside it that it takes the place of.
_RIVALS = {
    "introductions": {"count": ["density"], "density": ["count"]},
    "harvest": {"rate": ["escapement", "min_rate", "max_rate"], "escapement": ["rate"]},
    "types": {"start": ["start_counts"], "start_counts": ["start"]},
}


def parse_settings(settings: Iterable[str]) -> dict[str, object]:
    """Turn the `KEY=VALUE` texts of `--set` into overrides."""
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set needs KEY=VALUE, such as c=9.5, not '{setting}'.")
        overrides[key.strip()] = parse_value(key.strip(), text)
    return overrides


def parse_value(key: str, text: str) -> Any:
    """A value as TOML spells it. A bare word is text, and nothing at all removes the key."""
    text = text.strip()
    if not text:
        return None
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            value = float(text)  # such as .5, which TOML forbids
        except ValueError:
            value = text
    return text if key.rpartition(".")[2] in _TEXT_KEYS and not isinstance(value, str) else value


def value_at(data: object, key: str) -> Any:
    """What a dotted key names in `Scenario.to_dict()`, or None."""
    parts = key.split(".")
    while parts and isinstance(data, dict | list):
        step, parts = _next_step(data, parts)
        if isinstance(data, dict):
            data = data.get(step)
        else:
            data = data[int(step)] if step.isdecimal() and int(step) < len(data) else None
    return None if parts else data


def apply_overrides(data: dict[str, Any], overrides: Mapping[str, object]) -> None:
    known_types = list(data["types"]) if isinstance(data.get("types"), dict) else []
    for key, value in overrides.items():
        _assign(data, key, value, overrides)
    if not known_types or "types" in overrides:
        return
    for name, table in data["types"].items():
        if name not in known_types and not (isinstance(table, dict) and "age" in table):
            raise InputError(
                f"types.{name}: there is no such type, and a new one needs an 'age'. "
                + suggest(name, known_types)
            )


def _assign(
    data: dict[str, object], key: str, value: object, overrides: Mapping[str, object]
) -> None:
    place: Any = data
    step, parts = _next_step(place, key.split("."))
    while parts:
        place = _enter(place, step, parts[0], key)
        step, parts = _next_step(place, parts)
    if isinstance(place, list):
        index = _index(place, step, key)
        place[index : index + 1] = [] if value is None else [value]
    elif value is None:
        place.pop(step, None)
    else:
        place[step] = value
        for rival in _RIVALS.get(key.partition(".")[0], {}).get(step, []):
            if key.removesuffix(step) + rival not in overrides:
                place.pop(rival, None)


def _next_step(place: object, parts: list[str]) -> tuple[str, list[str]]:
    """Split off the next key. A type's name may itself hold dots."""
    if isinstance(place, dict):
        for end in range(len(parts), 1, -1):
            if (name := ".".join(parts[:end])) in place:
                return name, parts[end:]
    return parts[0], parts[1:]


def _enter(place: Any, step: str, following: str, key: str) -> Any:
    if isinstance(place, list):
        index = _index(place, step, key)
        if index == len(place):
            place.append({})
        inner = place[index]
    else:
        inner = place[step] = _opened(place, step, following)
    if not isinstance(inner, dict | list):
        raise InputError(f"{key}: '{step}' is a single value, with no keys of its own.")
    return inner


def _opened(table: dict[str, object], step: str, following: str) -> object:
    """A table's entry, made or widened so that the key after it can be set."""
    inner, age = table.get(step), table.get("age")
    if following.isdecimal() and age is not None and not isinstance(inner, dict | list):
        if step == "age":
            return {str(age): REST}
        if step == "s":
            ages = age if isinstance(age, dict | list) else [age]
            return {str(each): 1.0 if inner is None else inner for each in ages}
    if inner is None:
        return [] if following.isdecimal() and step != "types" else {}
    return inner


def _index(items: list[object], step: str, key: str) -> int:
    if not step.isdecimal() or int(step) > len(items):
        raise InputError(
            f"{key}: '{step}' must be a position in the list, counted from 0. "
            f"It has {len(items)}, and position {len(items)} adds one."
        )
    return int(step)
