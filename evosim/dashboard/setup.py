"""What a tab has chosen: a scenario, the changes to it, and releases of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from evosim.errors import InputError, suggest
from evosim.model.resident import find_resident
from evosim.results.words import key_words
from evosim.runs.run import resolve
from evosim.scenario import Scenario, load
from evosim.scenario.catalogue import bundled
from evosim.scenario.fields import is_number
from evosim.scenario.loading import load_bytes
from evosim.scenario.schema import MOST_YEARS
from evosim.scenario.writing import to_toml
from evosim.text import folder_name

_YEARS_TO_WATCH = 30


@dataclass(frozen=True)
class Setup:
    name: str
    opened: Scenario
    edited: Scenario
    releases: tuple[dict[str, Any], ...] = ()  # made in the page, as `[[introductions]]`
    keeps_introductions: bool = True  # the scenario's own
    later: tuple[tuple[int, str, float], ...] = ()  # after which year a key takes which value

    @classmethod
    def of(cls, name: str, scenario: Scenario) -> Self:
        settled = resolve(scenario)
        return cls(name, settled, settled)

    @classmethod
    def bundled(cls, name: str) -> Self:
        """By name alone: a page must not be able to read the server's files."""
        if name not in bundled():
            raise InputError(f"There is no bundled scenario '{name}'. {suggest(name, bundled())}")
        return cls.of(name, load_bytes(bundled()[name].read_bytes(), name))

    @classmethod
    def uploaded(cls, file_name: str, data: bytes) -> Self:
        return cls.of(file_name, load_bytes(data, file_name))

    def changed(self, overrides: Mapping[str, object]) -> Self:
        edited = resolve(load(self.edited, overrides))
        in_time = tuple(each for each in self.releases if each["year"] <= edited.years)
        return replace(self, edited=edited, releases=in_time)

    def lengthened(self) -> Self:
        return self.changed({"years": min(MOST_YEARS, self.edited.years + self.opened.years)})

    def with_release(self, release: dict[str, Any]) -> Self:
        return replace(self._with_time_after(release["year"]), releases=(*self.releases, release))

    def with_later(self, year: int, key: str, value: Any) -> Self:
        if not is_number(value):
            raise InputError(f"{key_words(key)}: the new value must be a number, not {value!r}.")
        load(self.edited, {key: value})  # a formula's range is only checked in its year
        return replace(self._with_time_after(year), later=(*self.later, (year, key, value)))

    def _with_time_after(self, year: int) -> Self:
        """A late change lengthens the run, or it would be judged before it had an effect."""
        is_late = self.edited.years - year < min(_YEARS_TO_WATCH, self.opened.years)
        return self.lengthened() if is_late else self

    @property
    def changeable(self) -> dict[str, float | str]:
        """The keys that can change in mid-run, with their values from year 0."""
        keys = self.edited.to_dict()
        found = {"harvest.rate": keys.get("harvest", {"rate": 0}).get("rate"), "c": keys["c"]}
        return {key: value for key, value in found.items() if value is not None}

    def restored(self) -> Self:
        return replace(self, edited=self.opened, releases=(), keeps_introductions=True, later=())

    def ignores_phases(self) -> bool:
        """Whether a slider has taken away the cycle that an introduction waits for."""
        waits = self.keeps_introductions and any(each.phase for each in self.edited.introductions)
        return waits and self.edited != self.opened and not find_resident(self.edited).cycles

    def scenario(self) -> Scenario:
        """All of it as one scenario, which the page plays and the download holds."""
        own = self.edited.to_dict().get("introductions", []) if self.keeps_introductions else []
        if self.ignores_phases():
            own = [each | {"phase": None} for each in own]
        changes: dict[str, Any] = {"introductions": [*own, *self.releases]}
        for year, key, value in self.later:
            before = changes.get(key, self.changeable.get(key, 0))
            changes[key] = f"{value} if year > {year} else {before}"
        return load(self.edited, changes)


def download(name: str, scenario: Scenario) -> tuple[str, str]:
    """The name and text of the file that repeats a scenario."""
    file_name = f"{folder_name(name.removesuffix('.toml'))}.toml"
    heading = f"# From the dashboard. To repeat it: evosim run {file_name}"
    return file_name, f"{heading}\n{to_toml(scenario)}"
