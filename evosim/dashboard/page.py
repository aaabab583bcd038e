"""The page. Solara runs it once for each tab, so each has a player, and fish, of its own."""

from collections.abc import Callable
from typing import Any

import solara
from mesa.visualization.utils import force_update, update_counter

from evosim.dashboard import controls, panels, words
from evosim.dashboard.player import Player, View
from evosim.dashboard.setup import Setup
from evosim.dashboard.widgets import button, element

OPENING: list[Setup] = []  # the server puts here what each tab opens with


@solara.component
def Layout(children: list[Any]) -> Any:
    """No frame of Solara's around the page."""
    return solara.Div(children=children)


@solara.component
def Page() -> None:
    player = solara.use_memo(lambda: Player(OPENING[-1], force_update), [])

    def live() -> Callable[[], None]:
        player.start()
        return player.close

    solara.use_effect(live, [])
    update_counter.get()
    view = player.view
    setup, frame, refusals = view.setup, view.frame, view.refusals
    with element("div", "evosim"):
        _header(player, view)
        with element("div", "columns"):
            with element("aside"):
                controls.ScenarioCard(
                    player, setup.name, frame.scenario if frame else None, refusals
                )
                controls.KnobCard(player, setup, refusals)
                controls.ReleaseCard(player, setup, words.releases(frame) if frame else [])
                controls.MoreCard(player, setup, refusals)
            with element("main"):
                if frame:
                    panels.Panels(player, frame, view.playing)


def _header(player: Player, view: View) -> None:
    frame = view.frame
    with element("header"):
        with element("div", "bar"):
            with element("h1"):
                element("span", "brand", "evosim")
                element("span", "name", view.setup.edited.title or view.setup.name)
            controls.Transport(player, view.playing, bool(frame and frame.finished), view.speed)
            with element("div", "clock"):
                if view.replayed:
                    element("span", "year", "Replaying {:,} of {:,}".format(*view.replayed))
                elif frame:
                    element("span", "year", f"Year {frame.year:,} of {frame.scenario.years:,}")
                    if kind := frame.kinds[frame.year]:
                        element("span", f"kind {kind}", kind)
        element("div", "working shown" if view.working else "working", words.WORKING)
        if view.problem:
            with element("div", "problem", role="alert"):
                element("span", text=view.problem)
                button("Close", "close", player.dismiss_problem, small=True, text=True)
