"""The panels that take longer than a frame. Each is made in a thread, and shown when ready."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import solara

from evosim.batches.batch import batch
from evosim.dashboard import region_chart
from evosim.dashboard.pictures import Picture, run_pictures, survival_picture
from evosim.dashboard.region_chart import Plane
from evosim.dashboard.runner import Runner, explain
from evosim.dashboard.session import Frame
from evosim.dashboard.setup import Setup
from evosim.dashboard.widgets import Legend, Reveal, button, card, chart, element, field, picture
from evosim.progress import Progress
from evosim.region_maps.figure import outcome_colour
from evosim.results.style import INK
from evosim.scenario import load
from evosim.scenario.overrides import parse_value

_QUIET_SECONDS = 0.3  # a slider that is still moving starts no work
_FEW_REPLICATES = 20  # of fish that evolve, which are simulated one by one


class _Stopped(Exception):
    pass


class _Job(NamedTuple):
    value: Any = None
    problem: str = ""
    done: float | None = None  # the share of the work, while it goes on
    subject: Any = None  # what `value` is of


def _use_job(work: Callable[[Progress], Iterator[object]], subject: object) -> _Job:
    """The latest that `work` has yielded. A new subject stops it, and starts it afresh."""
    job, set_job = solara.use_state(_Job(), eq=lambda old, new: old is new)

    def run(stopped: threading.Event) -> None:
        def update(**changes: Any) -> None:
            if stopped.is_set():
                raise _Stopped
            set_job(lambda job: job._replace(**changes))

        with suppress(_Stopped):
            try:
                stopped.wait(_QUIET_SECONDS)
                update(problem="", done=0.0)
                for value in work(lambda done, total: update(done=done / total)):
                    update(value=value, subject=subject)
                update(done=None)
            except _Stopped:
                raise
            except Exception as error:
                update(value=None, problem=explain(error), done=None)

    solara.use_thread(run, [subject], intrusive_cancel=False)
    return job


@solara.component
def Regions(runner: Runner, setup: Setup, plane: Plane, point: tuple[float, float]) -> None:
    def go_to(place: list[float]) -> None:
        values = {knob.name: knob.notch(at) for knob, at in zip(plane, place, strict=True)}
        runner.order(lambda session: session.turn(values))

    subject = region_chart.signature(setup, plane)
    job = _use_job(lambda progress: region_chart.survey(setup, plane, progress), subject)
    what = "how a rare invasion ends" if setup.edited.invaders else "what the resident does"
    with card(f"Map of regions: {what}", "regions"):
        if job.value and job.subject == subject:
            label = f"The map of regions. You are at {plane.x.name} = {point[0]:g}, "
            label += f"{plane.y.name} = {point[1]:g}."
            chart(region_chart.option(job.value, plane, point), label, go_to)
            entries = [("block", outcome_colour(each), each) for each in job.value.outcomes]
            Legend([*entries, ("ring", INK, "you: click to move")])
        else:
            element("p", "hint waiting", job.problem or "Working out the map of regions…")


@solara.component
def Pictures(runner: Runner, name: str, paused_at: Frame | None) -> None:
    """While the years play, they take at most a third of the time."""

    def draw(progress: Progress) -> Iterator[list[Picture]]:
        while frame := paused_at or runner.view.frame:
            began = time.monotonic()
            yield list(run_pictures(frame.run))
            if paused_at:
                return
            rested = time.monotonic() + 2 * (time.monotonic() - began)
            while time.monotonic() < rested:
                time.sleep(_QUIET_SECONDS)
                progress(0, 1)

    job = _use_job(draw, (name, paused_at))
    with element("div", "pictures"):
        if job.problem:
            element("section", "card", job.problem)
        for each in job.value if job.value and job.subject[0] == name else []:
            with card(each.title, "figure"):
                picture(each.png, each.title)
                Legend(each.legend)


@solara.component
def Replicates(setup: Setup) -> None:
    evolves = any(fish.evolves for fish in setup.opened.types.values())
    usual = min(setup.opened.replicates, _FEW_REPLICATES) if evolves else setup.opened.replicates
    typed, set_typed = solara.use_state("")
    asked, ask = solara.use_state((setup, 0, False))  # of what, how often so far, and whether now
    count = typed or str(usual)
    wanted = asked[0] == setup and asked[2]

    def work(progress: Progress) -> Iterator[tuple[Picture, list[str]]]:
        if wanted:
            # With no engine named, a batch takes the fastest that can run the scenario.
            changes = {"engine": None, "sweep": None, "replicate": None}
            changes |= {"replicates": parse_value("replicates", count)}
            study = batch(load(setup.scenario(), changes), workers=1, progress=progress)
            yield survival_picture(study), study.story().splitlines()

    subject = asked[1] if wanted else None
    job = _use_job(work, subject)
    ready = wanted and job.subject == subject and job.value
    running = wanted and not ready and not job.problem
    with card("Replicates", "replicates"):
        with element("div", "row"):
            field("Replicates", count, set_typed)
            label, icon = ("Stop", "stop") if running else ("Run replicates", "chart-line")
            button(label, icon, lambda: ask((setup, asked[1] + 1, not running)), color="primary")
        if running:
            solara.v.ProgressLinear(value=100 * (job.done or 0), indeterminate=not job.done)
        if ready:
            picture(ready[0].png, ready[0].title)
            for line in ready[1]:
                element("p", text=line)
            Reveal()
        elif wanted and job.problem:
            element("p", "problem", job.problem, role="alert")
        else:
            hint = "One run is one throw of the dice. Play this scenario many times, releases "
            element("p", "hint", f"{hint}included, and see how long the fish last.")
