"""The examples of the page on extending evosim do what it says."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "extending.md"


def example(number):
    names = {}
    exec(re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[number], names)
    return names


def test_the_nursery():
    names = example(0)
    low, high = sorted(names["prediction"].summary["resident"]["cycle"])
    assert abs(5 * low * names["shepherd"](low, 3) - high) < 1e-9
    assert abs(names["result"].trajectory["mean_field"][2] - low) < 1e-9


def test_the_model():
    names = example(1)
    assert (len(names["years"]), names["outcome"]) == (61, "struck_back")


def test_the_fish():
    """Fitness is (1 + b)(1 − b / 2), which is highest in the middle, so the spread shrinks."""
    boldness = example(3)["model"].datacollector.get_agent_vars_dataframe()["boldness"]
    assert boldness.loc[20].std() < boldness.loc[0].std()
