"""Scenarios as people type them."""

import numpy as np
import pytest

import evosim
from evosim.scenario.sweep import sweep_points, with_sweep

REST = """
nursery = { kind = "ricker", capacity = 1000 }
types.a = { resident = true, age = 1 }
"""


@pytest.fixture
def typed(tmp_path):
    def load(top="c = 5\nyears = 9", bottom=""):
        (tmp_path / "s.toml").write_text(top + REST + bottom, encoding="utf-8")
        return evosim.load(tmp_path / "s.toml")

    return load


@pytest.mark.parametrize(
    ("line", "cause", "right"),
    [
        ("title = “Pinks”", "curly quotation marks", 'title = "Pinks"'),
        ("years = 1,000", "a thousands mark", "years = 1000"),
        ("c = 10,5", "a decimal comma", "c = 10.5"),
        ("established = 1%", "a percentage", "established = 0.01"),
        ("c = .5", "no digit before", "c = 0.5"),
        ("lineages = True", "capitals", "lineages = true"),
        ("c = −5", "Unicode minus", "c = -5"),
        ("c\xa0= 5", "no-break space", "c = 5"),
        ("years = 10^3", "power of ten", "years = 1e3"),
        ("engine = cohorts", "no quotation marks", 'engine = "cohorts"'),
        ('x = { a = "1,5", b = .5 }  # 5%', "no digit before", 'x = { a = "1,5", b = 0.5 }  # 5%'),
    ],
)
def test_a_slip_is_named_and_respelt(typed, line, cause, right):
    with pytest.raises(evosim.InputError) as error:
        typed(line)
    assert cause in str(error.value) and f"Write: {right}\n" in str(error.value)


def test_a_point_that_may_mean_thousands_gets_a_word(typed, caplog):
    assert typed("c = 5.000\nyears = 1.000").years == 1
    assert [each.message for each in caplog.records if "write 1000" in each.message]
    assert len(caplog.records) == 1


def test_sweeps_and_introductions_as_they_are_meant(typed):
    bottom = '[sweep]\nnursery.capacity = [10, 20]\nc = "9:12:4"\n'
    scenario = typed(bottom=bottom + '[introductions]\ntype = "a"\ncount = 1')
    assert scenario.sweep == {"nursery.capacity": (10, 20), "c": (9, 10, 11, 12)}
    assert scenario.introductions[0].count == 1


@pytest.mark.parametrize(("count", "second"), [(4, 20_000), (3, 63_246)])
def test_capacities_from_geomspace_are_rounded(typed, count, second):
    swept = with_sweep(typed(), {"nursery.capacity": np.geomspace(2e3, 2e6, count)})
    assert sweep_points(swept)[1].nursery.capacity == second
