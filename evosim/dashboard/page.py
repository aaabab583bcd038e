"""The page. Solara runs it once for each tab, so each has a runner, and fish, of its own."""

from collections.abc import Callable

import solara
from mesa.visualization.utils import force_update, update_counter

from evosim.dashboard import controls, panels, words
from evosim.dashboard.runner import Runner, View
from evosim.dashboard.setup import Setup
from evosim.dashboard.widgets import button, element

OPENING: list[Setup] = []  # the server puts here what each tab opens with


@solara.component
def Layout(children: list[solara.Element]) -> solara.Element:
    """No frame of Solara's around the page."""
    return solara.Div(children=children)


@solara.component
def Page() -> None:
    runner = solara.use_memo(lambda: Runner(OPENING[-1], force_update), [])

    def live() -> Callable[[], None]:
        runner.start()
        return runner.close

    solara.use_effect(live, [])
    update_counter.get()
    view = runner.view
    setup, frame, refusals = view.setup, view.frame, view.refusals
    with element("div", "evosim"):
        _header(runner, view)
        with element("div", "columns"):
            with element("aside"):
                controls.ScenarioCard(
                    runner, setup.name, frame.scenario if frame else None, refusals
                )
                controls.KnobCard(runner, setup, refusals)
                controls.ReleaseCard(runner, setup, words.releases(frame) if frame else [])
                controls.LaterCard(runner, setup)
                controls.MoreCard(runner, setup, refusals)
                with element("details", "card help"):
                    element("summary", text="Help")
                    for line in words.HELP:
                        element("p", text=line)
            with element("main"):
                if frame:
                    panels.Panels(runner, frame, view.playing)


def _header(runner: Runner, view: View) -> None:
    frame = view.frame
    with element("header"):
        with element("div", "bar"):
            with element("h1"):
                element("span", "brand", "evosim")
                element("span", "name", view.setup.edited.title or view.setup.name)
            controls.Transport(runner, view.playing, bool(frame and frame.finished), view.speed)
            with element("div", "clock"):
                if view.replayed:
                    element("span", "year", "Replaying {:,} of {:,}".format(*view.replayed))
                elif frame:
                    element("span", "year", f"Year {frame.year:,} of {frame.scenario.years:,}")
                    if kind := frame.kinds[frame.year]:
                        element("span", f"kind {kind}", f"{kind} year")
        element("div", "working shown" if view.working else "working", words.WORKING)
        if view.problem:
            with element("div", "problem", role="alert"):
                element("span", text=view.problem)
                button("Close", "close", runner.dismiss_problem, small=True, text=True)
