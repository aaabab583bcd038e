"""What the page shows of the years so far."""

import solara

from evosim.dashboard import charts, region_chart, slow_panels, words
from evosim.dashboard.runner import Runner
from evosim.dashboard.session import LISTING_ENGINES, MOST_SHADED_YEARS, Frame
from evosim.dashboard.widgets import Legend, button, card, chart, element
from evosim.results import style


@solara.component
def Panels(runner: Runner, frame: Frame, playing: bool) -> None:
    setup, summary = frame.setup, frame.run.summary
    plane = solara.use_memo(lambda: region_chart.plane_of(setup), [setup])
    with element("div", "panels" if plane else "panels no-regions"):
        _Verdict(words.headlines(frame), frame.ignores_phases)
        with card("The fish beside the map", "timeline"):
            chart(charts.timeline(frame), "The density of each type, year by year")
            Legend(_legend(frame))
            element("p", "numbers", words.numbers(frame))
        with card("Phase plane", "plane"):
            chart(charts.phase_plane(frame), "The phase plane, with a ring at this year")
        if plane:
            slow_panels.Regions(runner, setup, plane, region_chart.here(frame, plane)).key(
                "regions"
            )
        if summary.keys() & {"lake", "evolution"}:
            slow_panels.Pictures(runner, setup.name, None if playing else frame).key("pictures")
        slow_panels.Replicates(setup).key("replicates")
        _Story(words.story(frame), frame.finished).key("story")
        if frame.scenario.engine in LISTING_ENGINES:
            _Fish(runner, frame).key("fish")


@solara.component
def _Fish(runner: Runner, frame: Frame) -> None:
    fish = frame.fish
    with card("Individual fish", "fish"):
        label = "Show ten of the living fish" if fish is None else "Hide the fish"
        button(label, "fish", lambda: runner.order(lambda session: session.list_fish(fish is None)))
        if fish is not None:
            with element("table"):
                for k, row in enumerate([fish.columns, *fish.round(3).astype(str).to_numpy()]):
                    with element("tr"):
                        for cell in row:
                            element("td" if k else "th", text=str(cell))


@solara.component
def _Verdict(headlines: list[words.Headline], ignores_phases: bool) -> None:
    with element("section", "card verdict"):
        for text, detail, colour in headlines:
            with solara.v.Html(tag="p", style_=f"border-color: {colour}"):
                element("strong", text=text)
                element("span", text=detail)
        if ignores_phases:
            element("p", "hint", words.IGNORED_PHASES).key("hint")


@solara.component
def _Story(lines: list[str], finished: bool) -> None:
    with card("The story" if finished else "The story so far", "story"):
        for line in lines:
            element("p", text=line)


def _legend(frame: Frame) -> list[tuple[str, str, str]]:
    scenario, resident = frame.scenario, frame.run.summary["resident"]
    entries = [("block", colour, name) for name, colour in charts.drawn_types(frame).items()]
    in_detail = frame.year <= MOST_SHADED_YEARS
    if scenario.engine != "mean-field":
        by_parity = charts.marks_odd_years(frame)
        entries.append(("dot", style.GREY, "fish, even years" if by_parity else "fish"))
        entries += [("ring", style.GREY, "odd years")] * by_parity
    if resident["mean_field"] is not None:
        entries.append(("line", style.GREY, "map"))
    if in_detail and (resident["period"] or 0) > 1:
        entries += [("block", style.PALE, "good year"), ("dashes", style.INK, "phase shift")]
    return entries + [("line", style.GREEN, "release")] * bool(frame.release_years)
