"""The ancestry of the living fish, as a tskit tree sequence that is simplified as the run goes.

A clone is one node, and a fish with sex two: the genome from its mother, then that from its father.
Each locus is a unit of the sequence. Only fish that left young are added before the end.
"""

import numpy as np
import pandas as pd

from evosim.engines.streams import StreamKey
from evosim.errors import SOURCE_INSTALL, InputError
from evosim.scenario import Scenario

try:
    import tskit
except ImportError:
    install = SOURCE_INSTALL.format(extra="genealogy")
    raise InputError(f"A genealogy needs tskit. To install it, {install}") from None

MOST_LOCI = 1000
_GROWTH_BETWEEN_SIMPLIFYING = 3


class Genealogy:
    def __init__(self, scenario: Scenario, key: StreamKey, neutral_loci: int | None) -> None:
        types = scenario.types.values()
        self._scenario, self._rng = scenario, np.random.default_rng([*key, 1])
        self._is_sexual = np.array([fish.sexual for fish in types])
        # By type: how many of the loci are those of its `genes`.
        self._real = np.array([f.genes.loci if f.genes and not neutral_loci else 0 for f in types])
        self._loci = neutral_loci or max(1, int(self._real.max()))
        self._tables, self._most_edges = tskit.TableCollection(self._loci), 1000
        self._tables.populations.metadata_schema = tskit.MetadataSchema.permissive_json()
        self._tables.populations.add_row(
            {"name": "pop_0", "description": ""}
        )  # as msprime names it
        self._oldest = max(fish.oldest for fish in types)
        # By year of spawning, of those whose young may be at sea: ids in order, and their nodes.
        self._parents: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def add(self, year: int, parents: pd.DataFrame) -> None:
        ids, nodes = parents["id"].to_numpy(), self._add_fish(parents)
        order = np.argsort(ids, kind="stable")
        self._parents[year] = ids[order], nodes[order]
        self._parents.pop(year - self._oldest, None)
        if len(self._tables.edges) > self._most_edges:
            kept = np.concatenate([nodes[nodes >= 0] for _, nodes in self._parents.values()])
            moved = np.append(self._simplify(kept), -1)
            self._parents = {y: (ids, moved[nodes]) for y, (ids, nodes) in self._parents.items()}
            self._most_edges = 1000 + _GROWTH_BETWEEN_SIMPLIFYING * max(
                len(self._tables.edges), len(kept)
            )

    def tree_sequence(self, year: int, living: pd.DataFrame) -> "tskit.TreeSequence":
        """The samples are the living fish, and times are years before `year`."""
        tables, nodes = self._tables, self._add_fish(living)
        self._simplify(nodes[nodes >= 0])
        owners, others = np.nonzero(nodes >= 0)[0], len(tables.nodes) - (nodes >= 0).sum()
        tables.individuals.set_columns(np.zeros(len(living), np.uint32), **self._metadata(living))
        tables.nodes.set_columns(
            flags=tables.nodes.flags,
            time=tables.nodes.time + year,
            population=np.zeros(len(tables.nodes), np.int32),
            individual=np.append(owners, np.full(others, -1)).astype(np.int32),
            **self._metadata(living.iloc[owners], blank_rows=others),
        )
        schema = tskit.MetadataSchema.permissive_json()
        tables.nodes.metadata_schema = tables.individuals.metadata_schema = schema
        tables.time_units = "years"
        return tables.tree_sequence()

    def _add_fish(self, fish: pd.DataFrame) -> np.ndarray:
        """Returns their nodes by [fish, genome]. A clone's second is −1."""
        types, born = fish["type"].cat.codes.to_numpy(), fish["born"].to_numpy()
        has_node = np.column_stack([np.ones(len(fish), bool), self._is_sexual[types]])
        nodes = np.where(
            has_node, len(self._tables.nodes) + has_node.cumsum().reshape(-1, 2) - 1, -1
        )
        times = -np.repeat(born, has_node.sum(axis=1)).astype(float)
        self._tables.nodes.append_columns(np.zeros(len(times), np.uint32), times)
        mothers, fathers = (
            self._nodes_of(fish[parent].to_numpy(), born) for parent in ("mother", "father")
        )
        # An egg that mutated into or out of a type with sex has fresh genes, and so is a root.
        cloned = ~has_node[:, 1] & (mothers[:, 0] >= 0) & (mothers[:, 1] < 0)
        self._link(mothers[cloned, :1], nodes[cloned, 0], self._loci)
        if (bred := fathers[:, 0] >= 0).any():
            coins, loci = fish["coins"].to_numpy()[bred, np.newaxis], np.arange(self._loci)
            for genome, parents in enumerate((mothers[bred], fathers[bred])):
                is_real = loci < self._real[types[bred], np.newaxis]
                tossed = self._rng.integers(0, 2, is_real.shape)
                copies = np.where(is_real, 1 - (coins >> (32 * genome + loci % 32) & 1), tossed)
                self._link(np.take_along_axis(parents, copies, axis=1), nodes[bred, genome], 1)
        return nodes.astype(np.int32)

    def _nodes_of(self, ids: np.ndarray, spawned: np.ndarray) -> np.ndarray:
        found = np.full((len(ids), 2), -1, np.int32)
        for year, (known, nodes) in self._parents.items():
            rows = np.flatnonzero((spawned == year) & (ids >= 0))
            found[rows] = nodes[known.searchsorted(ids[rows])]
        return found

    def _link(self, parents: np.ndarray, children: np.ndarray, length: int) -> None:
        """`parents` is by [child, stretch of so many loci]."""
        left = np.tile(np.arange(parents.shape[1], dtype=float), len(children))
        each = np.repeat(children, parents.shape[1]).astype(np.int32)
        self._tables.edges.append_columns(left, left + length, parents.ravel(), each)

    def _simplify(self, samples: np.ndarray) -> np.ndarray:
        """Founders stay as roots, so that msprime can finish the past from them."""
        self._tables.sort()
        options = {
            "keep_input_roots": True,
            "filter_populations": False,
            "record_provenance": False,
        }
        return np.asarray(self._tables.simplify(samples.astype(np.int32), **options))

    def _metadata(self, fish: pd.DataFrame, blank_rows: int = 0) -> dict[str, np.ndarray]:
        """A line of JSON for each fish. pandas writes them far faster than tskit's own codec."""
        traits = (each.name for f in self._scenario.types.values() for each in f.heritable)
        wanted = dict.fromkeys(["id", "type", "born", "age", "sex", "late_alleles", *traits])
        lines = fish.filter(wanted).to_json(orient="records", lines=True, double_precision=15)
        text = np.frombuffer(lines.encode() if len(fish) else b"", np.int8)
        ends = np.flatnonzero(text == ord("\n")) + 1
        return {
            "metadata": text,
            "metadata_offset": np.r_[0, ends, np.full(blank_rows, len(text))].astype(np.uint64),
        }
