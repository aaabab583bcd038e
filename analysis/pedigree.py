"""Reproductive success, effective breeders and selection, from the pedigree of a run."""

import sys

import evosim
from evosim.results.style import new_figure, save_figure


def main(path: str = "pedigree.png") -> None:
    run = evosim.run(evosim.load("egg_size", {"nursery.capacity": 2e4}), pedigree=True)
    breeders = run.tables["breeders"].set_index("year")
    print(breeders.mean(numeric_only=True).to_string())
    figure = new_figure("The families of egg_size", 2.8)
    young, effective, selection = figure.subplots(1, 3)
    run.pedigree["juveniles"].value_counts(normalize=True).sort_index().plot.bar(ax=young, rot=0)
    young.set(xlabel="Surviving young", ylabel="Share of spawners")
    effective.plot(breeders["effective_breeders"] / breeders["spawners"], lw=0.5)
    effective.set(xlabel="Year", ylabel="Effective breeders a spawner")
    selection.plot(breeders["selection_egg"].rolling(20).mean())
    selection.set(xlabel="Year", ylabel="Selection on egg size")
    young.locator_params(axis="x", nbins=6)
    save_figure(figure, path)


if __name__ == "__main__":
    main(*sys.argv[1:])
