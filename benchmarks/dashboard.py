"""How fast the dashboard shows the years of `strikes_back`, in Chromium. It needs the extras."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.harness import Row
from tests.dashboard.browsing import Visitor, chromium, press, serving

# The milliseconds for each year that the timeline draws. A year that it skips does not count.
_WATCH = """() => new Promise((done) => {
  const chart = document.querySelector(".timeline .chart").__vue__.chart, seen = new Map();
  (function look() {
    const dots = chart.getModel().getSeriesByType("scatter").flatMap((each) => each.option.data);
    const year = Math.max(...dots.map((point) => point[0]));
    if (year > 0 && !seen.has(year)) seen.set(year, performance.now());
    if (year < 60) return requestAnimationFrame(look);
    done((seen.get(60) - Math.min(...seen.values())) / (seen.size - 1));
  })();
})"""


def measure(out: Path) -> Iterator[Row]:
    with (
        TemporaryDirectory() as folder,
        serving("strikes_back", cwd=Path(folder)) as (_, address),
        chromium() as browser,
    ):
        page = Visitor(browser, address).tab()
        page.locator(".regions canvas").wait_for()

        def milliseconds_a_year() -> float:
            press(page, "Reset")
            page.get_by_text("Year 0 of 60").wait_for()
            press(page, "Play")
            return float(page.evaluate(_WATCH))

        taken = median(milliseconds_a_year() for _ in range(3))
        page.screenshot(path=out / "dashboard.png")
    yield Row("a year drawn in the dashboard", taken, "five years a second", 200.0, "ms", faster=1)
