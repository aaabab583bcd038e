"""Sweeps over the rows of a table."""

from pathlib import Path

import pandas as pd
import pytest

import evosim

ROWS = {"c": [9.5, 12.0], "types.biennial.s": [0.3, 0.6]}


@pytest.mark.parametrize(
    "text", ["c,types.biennial.s\n9.5,0.3\n12,0.6\n", "c;types.biennial.s\r\n9,5;0,3\r\n12;0,6\r\n"]
)
def test_rows_are_the_same_points_as_in_a_grid(command, text):
    Path("points.csv").write_text(text)
    flags = ("--points", "points.csv", "--replicates", 5, "--out", "study", "--no-figure")
    assert command("batch", "demographic_noise", *flags)[0] == 0
    found = evosim.read("study").outcomes
    grid = evosim.batch("demographic_noise", replicates=5, sweep=ROWS).outcomes
    wanted = grid.merge(pd.DataFrame(ROWS))
    assert found["peak_density"].tolist() == wanted["peak_density"].tolist() and len(found) == 10


def test_a_misspelt_header_is_named():
    with pytest.raises(evosim.InputError, match="capacity"):
        evosim.batch("strikes_back", sweep=pd.DataFrame({"nursery.capacty": [1e3]}))


@pytest.mark.parametrize("row", ["9,5;20.000", "9.5;20,000", "9;20,000"])
def test_a_thousands_mark_is_not_taken_for_a_decimal_one(command, row):
    Path("points.csv").write_text(f"c;nursery.capacity\n{row}\n")
    status, _, error = command("batch", "strikes_back", "--points", "points.csv")
    assert status == 2 and "thousands mark" in error
