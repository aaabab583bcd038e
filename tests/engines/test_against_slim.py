"""SLiM's own individuals, as an independent version of `strikes_back` in a small lake."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

import evosim

SCRIPT = """
initialize() { initializeSLiMModelType("nonWF"); setSeed(SEED); }
reproduction() {
    if (individual.age == individual.tag)
        for (egg in seqLen(rpois(1, 10.5 / individual.tag)))
            subpop.addCloned(individual).tag = individual.tag;
}
1 early() {
    sim.addSubpop("p1", 100).individuals.tag = 1;
    defineGlobal("PEAK", 0);
}
2: early() {
    fish = p1.individuals;
    eggs = fish[fish.age == 0];
    eggs.fitnessScaling = exp(-size(eggs) / 300);
    sim.killIndividuals(fish[fish.age == fish.tag]);
}
3 late() {
    released = sim.addSubpop("p2", 3).individuals;
    released.tag = 2;
    p1.takeMigrants(released);
    p2.removeSubpopulation();
}
3:41 late() {
    biennials = p1.individuals[p1.individuals.tag == 2];
    defineGlobal("PEAK", max(PEAK, sum(biennials.age == 0)));
    if (size(biennials) == 0 | sim.cycle == 41) {
        catn(c(sim.cycle - 1, PEAK));
        sim.simulationFinished();
    }
}
"""
CHANGES = {
    "years": 40,
    "nursery.capacity": 300,
    "types.annual.start_counts": [100],
    "introductions": [{"type": "biennial", "year": 2, "count": 3}],
}


@pytest.mark.extensive
@pytest.mark.skipif(not shutil.which("slim"), reason="SLiM is not on the PATH")
def test_extinction_years_and_peaks_are_those_of_slim():
    lines = [
        subprocess.check_output(["slim", "-d", f"SEED={seed}"], input=SCRIPT, text=True)
        for seed in range(1, 1501)
    ]
    years, peaks = np.loadtxt(io.StringIO("\n".join(out.splitlines()[-1] for out in lines))).T
    ours = evosim.batch(evosim.load("strikes_back", CHANGES), replicates=20_000).outcomes
    our_peaks = (ours["peak_density"].astype(float) * 300 / 5.25).round()
    assert stats.ks_2samp(years, ours["extinction_year"].fillna(40).astype(int)).pvalue > 1e-3
    assert stats.ks_2samp(peaks, our_peaks).pvalue > 1e-3
