"""What the user does. Each control gives an order to the runner, and changes nothing itself."""

from collections.abc import Callable
from typing import Any, get_args

import solara
from mesa.visualization import Slider
from mesa.visualization.solara_viz import UserInputs

from evosim.dashboard.knobs import Knob, focal_type, knobs
from evosim.dashboard.runner import USUAL_SPEED, Runner
from evosim.dashboard.session import Session
from evosim.dashboard.setup import Setup, download
from evosim.dashboard.widgets import SaveFile, button, card, element, field, open_file
from evosim.results.words import key_words
from evosim.scenario.catalogue import bundled
from evosim.scenario.overrides import parse_settings, parse_value
from evosim.scenario.schema import EngineName, Scenario

_SPEEDS = [f"{speed:g}" for speed in (2, USUAL_SPEED, 50, 250)]
_ENGINES = list(get_args(EngineName))
_SMALL: Any = {"small": True, "text": True, "color": "primary"}
_UNITS = {"density": "density", "juveniles": "count"}


def _select(
    label: str, value: str, values: list[str], on_value: Callable[[str], None]
) -> solara.Element:
    return solara.Select(label, values=values, value=value, on_value=on_value, dense=True)


@solara.component
def Transport(runner: Runner, playing: bool, finished: bool, speed: float) -> None:
    with element("div", "transport"):
        if playing:
            button("Pause", "pause", runner.pause, color="primary")
        else:
            button("Play on" if finished else "Play", "play", runner.play, color="primary")
        button("Step", "skip-next", lambda: runner.order_paused(Session.step))
        button("End", "fast-forward", lambda: runner.play(to_the_end=True), disabled=finished)
        button("Reset", "replay", lambda: runner.order_paused(Session.reset))
        _select("Years a second", f"{speed:g}", _SPEEDS, lambda text: runner.set_speed(float(text)))


@solara.component
def ScenarioCard(runner: Runner, name: str, shown: Scenario | None, refusals: int) -> None:
    def pick(chosen: str) -> None:
        runner.order_paused(lambda session: session.open(Setup.bundled(chosen)))

    def upload(file_name: str, data: bytes) -> None:
        runner.order_paused(lambda session: session.open(Setup.uploaded(file_name, data)))

    with element("section", "card scenario"):
        names = list(dict.fromkeys([*bundled(), name]))
        _select("Scenario", name, names, pick).key(f"scenario {refusals}")
        with element("div", "row"):
            open_file(upload)
            if shown:
                file_name, text = download(name, shown)
                SaveFile(file_name=file_name, text=text)


@solara.component
def KnobCard(runner: Runner, setup: Setup, refusals: int) -> None:
    with element("section", "card knobs"):
        for knob in knobs(setup.opened, setup.edited).values():
            _KnobRow(runner, knob, refusals).key(knob.name)


@solara.component
def _KnobRow(runner: Runner, knob: Knob, refusals: int) -> None:
    def turn(value: object) -> None:
        runner.order(lambda session: session.turn({knob.name: value}), topic=knob.name)

    def slide(_: str, position: float) -> None:
        turn(knob.value_at(position))

    with element("div", "knob", role="group", **{"aria-label": knob.name}):
        with element("span", "words", title=knob.key):
            element("b", text=knob.name)
            element("span", text=f" {knob.caption}")
        shown = f"{knob.value:.12g}" if knob.value < 1e5 else _short(knob.value)
        field(knob.name, shown, lambda text: turn(_typed(knob.key, text)), refusals)
        slider = Slider(knob.name, knob.position, knob.low, knob.high, knob.step, dtype=float)
        # A new range needs a new slider, or the old one would clamp the value and report a move.
        UserInputs({knob.name: slider}, slide).key(f"{knob.low} {knob.high} {refusals}")


def _short(number: float) -> str:
    """Such as 1e6 or 2.5e8, with no digit lost."""
    digits, power = f"{number:.12e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(power)}"


def _typed(key: str, text: str) -> Any:
    """An empty box is a bad value, and not, as with --set, the removal of the key."""
    return parse_value(key, text) if text.strip() else text


@solara.component
def ReleaseCard(runner: Runner, setup: Setup, notes: list[str]) -> None:
    scenario = setup.edited
    chosen, choose = solara.use_state("")
    amount, set_amount = solara.use_state("0.01")
    unit, set_unit = solara.use_state("density")
    name = chosen if chosen in scenario.types else focal_type(scenario)

    def release() -> None:
        runner.order(lambda session: session.release(name, _UNITS[unit], _typed(unit, amount)))

    def change_unit(new: str) -> None:
        set_unit(new)
        set_amount("0.01" if new == "density" else "1")

    def keep(wanted: bool) -> None:
        runner.order(lambda session: session.keep_introductions(wanted))

    with element("section", "card release"):
        what = "mutants" if name in scenario.invaders else "juveniles"
        button(f"Release {what} this year", "fish", release, class_="release-button", block=True)
        with element("div", "row"):
            _select("Type", name, list(scenario.types), choose)
            field("How many", amount, set_amount)
            _select("As", unit, list(_UNITS), change_unit)
        if scenario.introductions:
            own = "Keep the scenario's own releases"
            solara.Checkbox(label=own, value=setup.keeps_introductions, on_value=keep)
        with element("div", "notes", role="status"):
            for note in notes:
                element("p", text=note)


@solara.component
def LaterCard(runner: Runner, setup: Setup) -> None:
    keys = {key_words(key): key for key in setup.changeable}
    chosen, choose = solara.use_state("")
    value, set_value = solara.use_state("0.5")
    name = chosen if chosen in keys else next(iter(keys))

    def change() -> None:
        runner.order(lambda session: session.change_from_now(keys[name], _typed(name, value)))

    with card("Change in mid-run", "later"):
        with element("div", "row"):
            _select("What", name, list(keys), choose)
            field("New value", value, set_value)
        button("Change from next year", "clock-outline", change, block=True)
        with element("div", "notes"):
            for year, key, new in reversed(setup.later):
                element("p", text=f"From year {year + 1}, the {key_words(key)} is {new:g}.")


@solara.component
def MoreCard(runner: Runner, setup: Setup, refusals: int) -> None:
    def change(key: str) -> Callable[[str], None]:
        return lambda text: runner.order(lambda session: session.change({key: _typed(key, text)}))

    def set_any(text: str) -> None:
        if text.strip():
            runner.order(lambda session: session.change(parse_settings([text])))

    def new_seed() -> None:
        runner.order(lambda session: session.change({"seed": None}))

    def restore() -> None:
        runner.order_paused(lambda session: session.open(session.setup.restored()))

    scenario = setup.edited
    with card("More", "more"):
        with element("div", "row"):
            engine = _select("Engine", str(scenario.engine), _ENGINES, change("engine"))
            engine.key(f"engine {refusals}")
            field("Years", str(scenario.years), change("years"), refusals)
            field("Seed", str(scenario.seed), change("seed"), refusals)
        field("Any key, such as environment.sigma=0.2", "", set_any, id(scenario))
        with element("div", "row"):
            button("New seed", "dice-5-outline", new_seed, **_SMALL)
            button("Undo all", "undo", restore, **_SMALL)
