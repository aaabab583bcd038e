"""Which keys decide whether an invader lasts? A Latin hypercube, ranked by correlation."""

import sys

import pandas as pd
from scipy.stats import qmc

import evosim
from evosim.results.style import BLUE, new_figure, save_figure
from evosim.results.words import key_words

RANGES = {"c": (8, 12), "types.biennial.s": (0.1, 0.8), "environment.sigma": (0, 0.1)}


def main(path: str = "sensitivity.png") -> None:
    cube = qmc.LatinHypercube(len(RANGES), seed=1).random(200)
    points = pd.DataFrame(qmc.scale(cube, *zip(*RANGES.values(), strict=True)), columns=[*RANGES])
    scenario = evosim.load("strikes_back", {"nursery.capacity": 1e4, "years": 100})
    table = evosim.batch(scenario, replicates=200, sweep=points).tables["summary"]
    ranks = table[[*RANGES]].corrwith(table["persisted"], method="spearman")
    print(ranks.sort_values(key=abs, ascending=False).to_string())
    figure = new_figure("What decides whether the biennial lasts 100 years?", 2.8)
    for axes, key in zip(figure.subplots(1, len(RANGES), sharey=True), RANGES, strict=True):
        axes.plot(table[key], table["persisted"], ".", color=BLUE)
        axes.set(xlabel=key_words(key), title=f"rank correlation {ranks[key]:+.2f}")
    figure.axes[0].set_ylabel("Share of replicates")
    save_figure(figure, path)


if __name__ == "__main__":
    main(*sys.argv[1:])
