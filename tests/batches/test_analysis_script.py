"""The analysis that users copy must run, and find what it says it finds."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib as mpl
import pytest

SCRIPT = Path(__file__).parents[2] / "analysis" / "invasion_outcomes.py"


@pytest.mark.extensive
def test_it_answers_its_three_questions(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["script", "--out", str(tmp_path), "--replicates", "300"])
    with mpl.rc_context():
        runpy.run_path(str(SCRIPT), run_name="__main__")
    said = capsys.readouterr().out

    def number_after(words):
        return float(re.search(rf"{words} ([\d,.]*\d)", said)[1].replace(",", ""))

    # ln 10 over the exponent in bad years, 1.085460729; and the chance from branching theory.
    slope = pytest.approx(2.121, abs=4 * number_after("standard error"))
    assert number_after("extinction by") == slope
    assert number_after("establishes in") == pytest.approx(0.842, abs=4 * (0.133 / 300) ** 0.5)
    # An independent simulation has 43% alive at a capacity of 5,000, and 97.6% at 10,000.
    assert 4800 < number_after("a capacity of about") < number_after("from about") < 10_500
    assert (tmp_path / "invasion_outcomes.png").exists()
