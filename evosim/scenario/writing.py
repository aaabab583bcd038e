"""A scenario as a TOML file that loads back to the same scenario."""

from typing import Any

import tomlkit

from evosim.scenario.schema import Scenario


def to_toml(scenario: Scenario) -> str:
    return tomlkit.dumps(_writable(scenario.to_dict()))


def _writable(value: object, *, inline: bool = False) -> Any:
    if callable(value):  # a file never holds code, so a custom nursery leaves only its name
        return str(getattr(value, "__name__", "function"))
    if isinstance(value, list):
        return [_writable(item, inline=inline) for item in value]
    if not isinstance(value, dict):
        return value
    if inline:
        table = tomlkit.inline_table()
        table.update({key: _writable(item, inline=True) for key, item in value.items()})
        return table
    return {key: _writable(item, inline=_is_small(key, item)) for key, item in value.items()}


def _is_small(key: str, value: Any) -> bool:
    """Tables by age stay on their key's line, as a person would write them."""
    return key != "types" and isinstance(value, dict) and all(map(str.isdecimal, value))
