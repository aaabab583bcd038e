"""The page in a real Chromium. Every test also checks the network, the console and the terminal."""

import ipaddress
import os
import re
import signal

import pandas as pd
import psutil
import pytest

from evosim.scenario.catalogue import bundled
from tests.dashboard.browsing import LAPTOP, PHONE, Visitor, chromium, enter, press, select, serving
from tests.support import cli

MARKUP = "<img src=x onerror=alert(1)><b>$\\frac{{ 7*7 }}$**"


@pytest.fixture(scope="module")
def browser(browser_tools):
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def expect(browser_tools):
    from playwright.sync_api import expect

    expect.set_options(timeout=180_000)  # some steps wait for the compiler
    return expect


@pytest.fixture(scope="module")
def server(browser_tools, tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    # In a terminal of VS Code, Solara would send the page to a CDN.
    with serving(cwd=folder, env=os.environ | {"VSCODE_PID": "1"}) as (process, address):
        yield process, address, folder / "stderr"


@pytest.fixture
def visitor(browser, server):
    _, address, terminal = server
    visitor = Visitor(browser, address)
    yield visitor
    visitor.context.close()
    assert (visitor.strays, visitor.errors) == ([], [])
    assert [line for line in terminal.read_text().splitlines() if "Compiling" not in line] == []


def upload(page, name, data):
    file = {"name": name, "mimeType": "text/plain", "buffer": data}
    page.locator("input[type=file]").set_input_files(file)


def drawn_fish(page, panel):
    """The densities by year that the timeline has really been given to draw."""
    # A chart is drawn in the animation frame after the page's text has changed.
    page.evaluate("new Promise(done => setTimeout(() => requestAnimationFrame(done), 500))")
    series = page.evaluate(
        "document.querySelector('.timeline .chart').__vue__.chart.getOption().series"
    )
    dots = [each for each in series if each["type"] == "scatter" and each["yAxisIndex"] == panel]
    return dict(sorted(tuple(point) for each in dots for point in each["data"]))


def test_watch_change_release_and_repeat_on_the_command_line(visitor, expect, tmp_path):
    page = visitor.tab()
    year, verdict = page.locator(".year"), page.locator(".verdict strong")
    expect(page.get_by_role("heading", level=1)).to_contain_text("The resident strikes back")
    press(page, "Play")
    expect(year).to_have_text("Year 60 of 60")
    expect(verdict).to_have_text("The resident struck back.")

    slider = page.get_by_role("group", name="s", exact=True).locator(".v-slider")
    box = slider.bounding_box()
    slider.click(position={"x": box["width"] * (0.3 - 0.01) / 0.99, "y": box["height"] / 2})
    expect(page.get_by_role("textbox", name="s", exact=True)).to_have_value("0.3")
    expect(verdict).to_have_text("The invader persisted.")
    expect(page.locator(".regions .chart")).to_have_attribute("aria-label", re.compile("s = 0.3"))

    press(page, "Reset")
    for shown, kind in ((1, "bad"), (2, "good")):
        press(page, "Step")
        expect(year).to_have_text(f"Year {shown} of 60")
        press(page, "Release mutants this year")
        expect(page.locator(".notes p").first).to_contain_text(f"Year {shown} was a {kind} year")
    press(page, "End")
    expect(year).to_have_text("Year 60 of 60")
    for _ in range(2):  # a second press must give the file too
        with page.expect_download() as download:
            press(page, "Download")
    download.value.save_as(tmp_path / download.value.suggested_filename)

    ran = cli("run", "strikes_back.toml", "--out", "again", cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    again = pd.read_csv(tmp_path / "again" / "trajectory.csv").pivot(index="year", columns="type")
    assert again["count", "biennial"][1] == round(0.01 * 1e6 / (10.5 * 0.3))
    for panel, name in enumerate(["annual", "biennial"]):
        # The page has five digits. Another seed would differ in the third.
        living = again["density", name][again["count", name] > 0]
        assert drawn_fish(page, panel) == pytest.approx(dict(living), rel=1e-4)
    for line in page.locator(".story p").all_inner_texts():
        assert line in ran.stdout


def test_two_tabs_do_not_share_a_simulation(visitor, expect):
    first = visitor.tab()
    enter(first, "c", "9")
    press(first, "Step")
    expect(first.locator(".year")).to_have_text("Year 1 of 60")
    second = visitor.tab()
    expect(second.get_by_role("textbox", name="c", exact=True)).to_have_value("10.5")
    expect(second.locator(".year")).to_have_text("Year 0 of 60")
    press(second, "Play")
    box = second.get_by_role("textbox", name="Seed")
    box.fill("77")  # what is being typed outlasts the frames
    expect(second.locator(".year")).to_have_text(re.compile(r"Year \d\d of"))
    assert box.input_value() == "77"
    press(second, "Pause")
    expect(second.get_by_role("button", name="Pause")).to_have_count(0)
    expect(first.locator(".year")).to_have_text("Year 1 of 60")


def test_bad_values_and_files_are_explained_and_text_stays_text(visitor, expect):
    page = visitor.tab()
    problem = page.get_by_role("alert")
    enter(page, "s", MARKUP)
    expect(problem).to_contain_text("types.biennial.s: ")
    expect(page.get_by_role("textbox", name="s", exact=True)).to_have_value("0.5")
    enter(page, "capacity", "1e12")
    expect(problem).to_contain_text("GB of memory")
    for data, said in [
        (b"\x89PNG\0\0\x81", "not a text file"),
        (f"years = {MARKUP}".encode(), f"line 1: years = {MARKUP}"),
        (b"", "years"),
        (b"#" * 3_000_000, "at most 1,000,000 bytes"),
    ]:
        upload(page, "mine.toml", data)
        expect(problem).to_contain_text(re.compile(f"^mine.toml: .*{re.escape(said)}", re.DOTALL))

    text = (
        bundled()["strikes_back"].read_text().replace('"The resident strikes back"', f"'{MARKUP}'")
    )
    text = text.replace("types.biennial", f"types.'{MARKUP}'").replace('"biennial"', f"'{MARKUP}'")
    upload(page, "<i>é.toml", text.encode("utf-16"))
    press(page, "Step")
    for part in ("h1", ".verdict", ".knobs", ".release", ".timeline .legend", ".story"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    select(page, "Type", MARKUP)
    expect(page.locator(".scenario")).to_contain_text("<i>é.toml")
    expect(problem).to_have_count(0)
    assert page.locator("img[src=x]").count() == 0


def test_the_map_of_regions_and_replicates_on_a_phone(visitor, expect):
    page = visitor.tab(PHONE)
    regions = page.locator(".regions .chart:has(canvas)")
    x, y = regions.evaluate("chart => chart.__vue__.chart.convertToPixel('grid', [9, 0.4])")
    regions.click(position={"x": x, "y": y})
    expect(regions).to_have_attribute(
        "aria-label", re.compile(r"c = (8.9|9|9.1), s = 0.(39|4|41)\.")
    )

    enter(page, "Replicates", "many")
    press(page, "Run replicates")
    expect(page.get_by_role("alert")).to_contain_text("replicates")
    enter(page, "Replicates", "1e9")
    press(page, "Run replicates")
    press(page, "Stop")
    enter(page, "Replicates", "200")
    press(page, "Run replicates")
    expect(page.get_by_role("img", name="Survival curve")).to_be_visible()
    expect(page.locator(".replicates")).to_contain_text("of 200 replicates")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    press(page, "New seed")  # the curve is no longer of this scenario
    expect(page.get_by_role("img", name="Survival curve")).to_have_count(0)


def test_lakes_and_evolving_fish_show_their_own_panels(visitor, expect):
    page = visitor.tab()
    select(page, "Scenario", "sockeye_transient")
    expect(page.locator(".year")).to_have_text("Year 0 of 1,500")
    press(page, "End")
    expect(page.get_by_role("img", name=re.compile(r"The season of year 1\d\d\d"))).to_be_visible()
    expect(page.locator(".verdict")).to_contain_text("Judged by years 750 to")
    expect(page.get_by_role("img", name="coloured by brood line")).to_be_visible()
    select(page, "Scenario", "mixed_strategy")
    expect(page.get_by_role("img", name="What salmon inherits")).to_be_visible()
    expect(page.get_by_role("img", name="coloured by brood line")).to_have_count(0)


def test_it_listens_on_localhost_and_fetches_no_missing_script(visitor, server):
    sockets = psutil.Process(server[0].pid).net_connections()
    assert sockets
    assert all(ipaddress.ip_address(each.laddr.ip).is_loopback for each in sockets)
    answer = visitor.context.request.get(f"{visitor.address}/_solara/cdn/absent@1/absent.js")
    assert answer.status == 404
    assert answer.headers["content-security-policy"].startswith("default-src 'self'")


def test_ctrl_c_ends_it_quietly_while_a_tab_plays(browser, expect, tmp_path):
    with serving("--set", "years=10000", "--engine", "cohorts", cwd=tmp_path) as (process, address):
        page = Visitor(browser, address).tab()
        press(page, "Play")
        expect(page.locator(".year")).to_have_text(re.compile(r"Year [1-9]\d* of 10,000"))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        page.context.close()
    assert "Traceback" not in (tmp_path / "stderr").read_text()


@pytest.mark.parametrize("screen", [LAPTOP, PHONE])
def test_open_a_fishery_in_mid_run_and_look_at_the_fish(visitor, expect, screen):
    page = visitor.tab(screen)
    # The top of the two-cycle at c = 10.5 is 3.83, which is 365,000 fish.
    expect(page.locator(".numbers")).to_contain_text("365,000 annual")
    for year in (1, 2, 3):
        press(page, "Step")
        expect(page.locator(".year")).to_have_text(f"Year {year} of 60")
    expect(page.locator(".kind")).to_have_text("bad year")
    past = drawn_fish(page, 0)
    enter(page, "New value", "1")
    press(page, "Change from next year")
    expect(page.locator(".later .notes")).to_have_text("From year 4, the harvest rate is 1.")
    press(page, "Show ten of the living fish")
    expect(page.locator(".fish tr")).to_have_count(11)
    press(page, "End")
    expect(page.locator(".verdict strong")).to_have_text("No fish is left.")
    assert drawn_fish(page, 0) == past  # and no dots go on after the end
    page.get_by_text("Help", exact=True).click()
    expect(page.get_by_text("Dots are fish.")).to_be_visible()
    press(page, "Run replicates")
    expect(page.locator(".replicates img")).to_be_in_viewport(ratio=0.9)
    assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
