import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evosim
from evosim.scenario.catalogue import bundled
from evosim.scenario.overrides import parse_settings
from evosim.scenario.writing import to_toml

TEXT = bundled()["strikes_back"].read_text(encoding="utf-8")


def changed(*settings):
    return evosim.load("strikes_back", parse_settings(settings))


@pytest.mark.parametrize("name", bundled())
def test_bundled_scenarios_survive_writing_and_pickling(name):
    scenario = evosim.load(name)
    assert evosim.load(tomllib.loads(to_toml(scenario))) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


visible = st.text(min_size=1, max_size=20).filter(lambda text: text.isprintable() and text.strip())


@given(st.text(max_size=50), visible, st.floats(0.001, 1e6), st.floats(0, 1), st.integers(2, 50))
def test_any_scenario_survives_writing(title, name, c, share, age):
    scenario = evosim.load(
        {
            "title": title,
            "years": 5,
            "c": c,
            "nursery": {"kind": "ricker", "capacity": 10},
            "types": {name: {"age": {1: share, age: "rest"}}},
            "introductions": [{"type": name, "count": 1}],
        }
    )
    assert evosim.load(tomllib.loads(to_toml(scenario))) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_saved_by_windows_is_the_same_scenario(tmp_path, encoding, newline):
    text = "# Ferrière’s lake\n" + TEXT.replace("The resident strikes back", "Fjörður – €")
    (path := tmp_path / "lake.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    assert evosim.load(path) == changed("title=Fjörður – €")


def test_cp1252_pasted_into_utf_8_garbles_neither(tmp_path):
    text = TEXT.replace("The resident strikes back", "Fjörður")
    (path := tmp_path / "lake.toml").write_bytes(text.encode() + "# Ferrière".encode("cp1252"))
    assert evosim.load(path).title == "Fjörður"


@pytest.mark.parametrize(("title", "encoding"), [("Горбуша", "cp1251"), ("红大马哈鱼", "gbk")])
def test_another_code_page_is_refused_and_not_garbled(tmp_path, title, encoding):
    text = TEXT.replace("The resident strikes back", title)
    (path := tmp_path / "lake.toml").write_bytes(text.encode(encoding))
    with pytest.raises(evosim.InputError, match="line 4 is neither UTF-8 nor cp1252"):
        evosim.load(path)


@pytest.mark.parametrize("spelling", ["1e6", "1000000", "1_000_000", "1000000.0"])
def test_capacity_is_a_whole_number_however_it_is_spelt(spelling):
    assert repr(changed(f"nursery.capacity={spelling}").nursery.capacity) == "1000000"


def test_numpy_values_are_taken():
    overrides = {"years": np.int64(5), "c": np.float32(9), "types.annual.start": np.array([2.0])}
    assert evosim.load("strikes_back", overrides) == changed(
        "years=5", "c=9", "types.annual.start=[2]"
    )


def test_setting_a_count_replaces_the_density():
    (introduction,) = changed("introductions.0.count=1").introductions
    assert (introduction.count, introduction.density) == (1, None)


def test_settings_can_remove_and_add():
    scenario = changed("introductions.0.phase=", "introductions.1={type='annual', count=3}")
    assert [(each.phase, each.count) for each in scenario.introductions] == [
        (None, None),
        (None, 3),
    ]


def test_one_share_or_one_s_can_be_set():
    fish = changed("types.biennial.age.1=.25", "types.biennial.s.1=1").types["biennial"]
    assert fish.shares == {1: 0.25, 2: 0.75}
    assert fish.mean_s == 0.25 * 1 + 0.75 * 0.5


def test_a_name_with_dots_can_be_set():
    scenario = evosim.load("strikes_back", {"types": {"1.2": {"age": 4}}, "introductions": []})
    assert evosim.load(scenario, {"types.1.2.s": 0.3}).types["1.2"].s == 0.3


def test_a_numeric_title_is_text():
    assert changed("title=1984").title == "1984"


def test_a_scenario_cannot_change_and_overrides_leave_the_source_alone():
    source = tomllib.loads(TEXT)
    scenario = evosim.load(source, {"types.biennial.s": 0.4})
    assert source == tomllib.loads(TEXT)
    with pytest.raises(TypeError, match="cannot change"):
        scenario.types["other"] = scenario.types["annual"]
    with pytest.raises(ValueError, match="frozen"):
        scenario.c = -1


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)
KEYS = [
    *evosim.Scenario.model_fields,
    *("nursery.kind", "nursery.capacity", "types.annual", "introductions.0", "sweep.c"),
    *(f"types.biennial.{key}" for key in ("age", "age.1", "s", "s.2", "start", "start.0")),
    *(f"introductions.0.{key}" for key in ("type", "year", "phase", "count", "density")),
]


@pytest.mark.parametrize("key", KEYS)
@given(anything)
def test_any_value_is_either_taken_whole_or_explained(key, value):
    try:
        scenario = evosim.load("strikes_back", {key: value})
    except evosim.InputError as error:
        assert str(error).startswith("strikes_back: ")
    else:
        assert to_toml(evosim.load(tomllib.loads(to_toml(scenario)))) == to_toml(scenario)
