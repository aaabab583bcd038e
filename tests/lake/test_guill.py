"""The script that redraws Guill et al. (2011)."""

import numpy as np
import pandas as pd
import pytest

from analysis.papers import guill_equations, guill_resonance, guill_two_cycle
from analysis.papers.__main__ import main


def redraw(tmp_path, *arguments):
    return main(["--out", str(tmp_path), "--only", *map(str, arguments)])


def test_the_slopes_at_the_fixed_point():
    # α, ᾱ, β and β̄ at δ = 4, computed independently with SciPy.
    expected = [0.86607898, 1.27832502, -0.32488703, 0.61780393]
    assert guill_equations.slopes_at(4.0)[:4] == pytest.approx(expected, abs=1e-8)


def test_the_new_oscillation_has_a_period_just_under_four():
    roots = guill_equations.by_polynomial(guill_equations.slopes_at(4.1034608))
    leading = roots[np.abs(roots).argmax()]
    assert abs(leading) == pytest.approx(1, abs=1e-8)
    assert 2 * np.pi / abs(np.angle(leading)) == pytest.approx(3.9021, abs=5e-5)


def test_orbits_and_eigenvalues_give_the_same_decay():
    by_eigenvalue = guill_two_cycle.decay_by_eigenvalue(5.36)
    assert guill_two_cycle.decay_by_orbit(5.36) == pytest.approx(by_eigenvalue, rel=1e-4)


def test_the_basin_doubles_at_four_times_the_distance():
    narrow, wide = (guill_two_cycle.basin_width(5.3561121 + step) for step in (2e-3, 8e-3))
    assert np.log(wide / narrow) / np.log(4) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("early", "late", "found"),
    [(0, 0.35, "period 4"), (0, 0.5, "other motion"), (0.9, 0, "period 3")],
)
def test_where_the_cycle_locks(early, late, found):
    assert guill_resonance.first_lock(early, late)[0] == found


def test_without_a_table_fig_1_says_where_to_get_one(tmp_path, capsys):
    assert redraw(tmp_path, "guill-1") == 0
    assert "Pacific Salmon Commission" in capsys.readouterr().out


def test_fig_1_reads_a_table_with_a_gap(tmp_path, capsys):
    years = np.delete(np.arange(1960, 2000), 13)
    table = {"year": years, "stock": "$a_$", "spawners": np.where(years % 4, 1000, 7000)}
    pd.DataFrame(table).to_csv(tmp_path / "made_up.csv", index=False)
    assert redraw(tmp_path, "guill-1", "--table", tmp_path / "made_up.csv") == 0
    assert "cycles every 4 years. Its strongest line holds 70%" in capsys.readouterr().out


@pytest.mark.parametrize("options", [("--table", "missing.csv"), ("--stock", "Chilko")])
def test_a_missing_table_is_refused_before_any_work(tmp_path, options):
    assert redraw(tmp_path, "guill", *options) == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.extensive
def test_every_number_agrees_with_the_paper(tmp_path):
    assert redraw(tmp_path, "guill") == 0
    assert len(list(tmp_path.glob("guill-*.png"))) == 7
