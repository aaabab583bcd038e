"""Pedigrees and genealogies, against what population genetics predicts."""

import msprime
import numpy as np
import pandas as pd
import pytest
import tskit
from scipy import stats

import evosim

both_engines = pytest.mark.parametrize("engine", ["individuals", "agents"])
SEXUAL = {"traits": {"z": {"start": 0, "genetic_sd": 0.6, "noise": 0.8}}}


def stock(c=4, capacity=300, years=30, **keys):
    return {
        "years": years,
        "seed": 1,
        "c": c,
        "nursery": {"kind": "ricker", "capacity": capacity},
        "types": {"a": {"resident": True, "age": 1} | keys},
    }


@both_engines
@pytest.mark.parametrize("keys", [{}, SEXUAL, {"genes": {"frequency": 0.4, "loci": 2}}])
def test_recording_changes_nothing_and_the_young_add_up(engine, keys):
    ages = {"age": [1, 2]} if "genes" in keys else {"age": {1: 0.5, 2: 0.5}}
    scenario = stock(6, **ages, **keys) | {"harvest": {"rate": 0.2}}
    plain = evosim.run(scenario, engine=engine)
    run = evosim.run(scenario, engine=engine, pedigree=True, genealogy=True)
    pd.testing.assert_frame_equal(plain.trajectory, run.trajectory)
    pedigree, years = run.pedigree, run.trajectory.set_index("year").loc[1:]
    parents_of_each = 2 if keys else 1
    by_year = pedigree.groupby("year")["juveniles"]
    assert by_year.sum().tolist() == (parents_of_each * years["count"]).tolist()
    assert by_year.size().tolist() == years["spawners"].tolist()
    mothers = pedigree.set_index("id").loc[pedigree["mother"].dropna()]
    assert mothers["year"].tolist() == pedigree.dropna(subset="mother")["born"].tolist()


@both_engines
def test_offspring_regress_on_mid_parent_by_the_heritability(engine):
    fish = evosim.run(stock(capacity=3000, **SEXUAL), engine=engine, pedigree=True).pedigree
    young, z = fish.dropna(subset="father"), fish.set_index("id")["z"]
    middle = (z[young["mother"]].to_numpy() + z[young["father"]].to_numpy()) / 2
    line = stats.linregress(middle, young["z"])
    # Sibs are not independent, which at most doubles the error.
    assert line.slope == pytest.approx(0.36, abs=8 * line.stderr)
    assert line.stderr < 0.01


def meeting_times(scenario, expected, runs, **options):
    ratios = []
    for seed in range(runs):
        run = evosim.run(scenario, seed=seed, engine="individuals", genealogy=True, **options)
        ratios.append(run.genealogy.diversity(mode="branch") / 2 / expected(run))
    return np.mean(ratios), stats.sem(ratios)


@pytest.mark.extensive
@pytest.mark.parametrize(("c", "capacity"), [(3, 100), (10.5, 300)])
def test_clones_meet_after_the_harmonic_mean_of_the_spawners(c, capacity):
    def harmonic_mean(run):
        return stats.hmean(run.trajectory["spawners"][1:])

    mean, error = meeting_times(stock(c, capacity, 400), harmonic_mean, 40)
    assert mean == pytest.approx(1, abs=3.5 * error) and error < 0.1


def test_genes_meet_as_the_numbers_of_mothers_and_fathers_say():
    def twice_the_effective_number(run):
        sexes = run.pedigree.groupby(["year", "sex"], observed=True).size().unstack()
        return 2 * stats.hmean(4 * sexes.prod(axis=1) / sexes.sum(axis=1)) + 1

    scenario = stock(6, 150, 400, **SEXUAL)
    mean, _ = meeting_times(scenario, twice_the_effective_number, 4, loci=100, pedigree=True)
    assert mean == pytest.approx(1, abs=3.5 * 0.6 / 20)  # one locus varies by about 0.6


def test_two_brood_lines_never_meet():
    scenario = stock(3, 60, 600, age=2, start_counts=[20, 20])
    trees = evosim.run(scenario, engine="individuals", genealogy=True).genealogy
    tree = trees.first()
    lines = [{trees.node(u).metadata["born"] % 2 for u in tree.samples(r)} for r in tree.roots]
    assert sorted(map(tuple, lines)) == [(0,), (1,)]


def test_the_files_open_in_tskit_msprime_and_evosim(command):
    changes = ("--set", "years=20", "--set", "nursery.capacity=2000")
    flags = ("--pedigree", "--genealogy", "--loci", 3, "--out", "run")
    status, story, _ = command("run", "evolutionary_rescue", *changes, *flags)
    assert status == 0 and "breeders" in story
    trees, run = tskit.load("run/genealogy.trees"), evosim.read("run")
    assert trees.time_units == "years" and trees.sequence_length == 3
    assert trees.num_individuals == run.trajectory["count"].iloc[-1]
    assert {"type", "age", "z"} <= set(trees.individual(0).metadata)
    assert msprime.sim_mutations(trees, rate=0.01, random_seed=1).num_mutations > 0
    past = msprime.sim_ancestry(initial_state=trees, population_size=100, random_seed=1)
    assert all(tree.num_roots == 1 for tree in past.trees())
    assert run.genealogy.equals(trees) and len(run.pedigree) == run.trajectory["spawners"].sum()


def test_a_pedigree_too_large_for_the_disk_is_refused():
    with pytest.raises(evosim.InputError, match=r"pedigree of about .* GB"):
        evosim.run(stock(capacity=1e7, years=500_000), pedigree=True)
