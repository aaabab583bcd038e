"""A whole scenario, and the checks that span its tables."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, field_validator, model_validator

from evosim.errors import InputError, suggest
from evosim.scenario.fields import (
    Chance,
    Factor,
    Flag,
    FrozenDict,
    NonNegative,
    Positive,
    PositiveFactor,
    Share,
    Table,
    Text,
    Whole,
    is_number,
)
from evosim.scenario.fish_type import FishType
from evosim.scenario.formulas import Formula
from evosim.scenario.nursery import AnyNursery
from evosim.scenario.rates import check_formulas

FORMAT = 1
MOST_YEARS = 1_000_000
MOST_TYPES = 100
MOST_ROWS = 10_000_000
MOST_REPLICATES = 10**10
LARGEST_COUNT = 10**13

EngineName = Literal["individuals", "cohorts", "agents", "mean-field"]


class Introduction(Table):
    type: Text = Field(description="The name of the type that is released, as juveniles.")
    year: Whole = Field(0, ge=0, description="The year of the release.")
    phase: Literal["good", "bad"] | None = Field(
        None,
        description="Wait from `year` for the highest (`good`) or lowest (`bad`) point of the "
        "resident's cycle. Absent: exactly in `year`.",
    )
    density: Positive | None = Field(None, description="How many, as a cohort density.")
    count: Whole | None = Field(
        None, ge=1, le=LARGEST_COUNT, description="How many, as fish. Give this or `density`."
    )

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if (self.density is None) == (self.count is None):
            raise ValueError("give either 'density' or 'count'")
        return self


class Mutation(Table):
    source: Text = Field(alias="from", description="The type of the parent.")
    to: Text = Field(description="The type of the mutant egg.")
    rate: Share = Field(description="The chance for each egg.")


class Environment(Table):
    sigma: NonNegative = Field(
        0.0, le=10, description="The standard deviation of the year effect, ε."
    )
    autocorrelation: float = Field(
        0.0, strict=True, gt=-1, lt=1, description="The correlation of one year with the next."
    )
    acts_on: Literal["size", "survival"] | None = Field(
        None,
        description="What exp(ε) multiplies: the juveniles' `size`, or their `survival`, which is "
        "the model of fisheries science. Absent: `size`.",
    )


class Harvest(Table):
    """Each year a rule sets a rate h, and a returning fish is caught with chance h ·
    selectivity."""

    rate: Chance | None = Field(
        None, description="h, as a number or a formula in `returns`. Give this or `escapement`."
    )
    escapement: NonNegative | None = Field(
        None, description="The goal G, in spawners: h = 1 − G / returns, within the next two."
    )
    min_rate: Share | None = Field(None, description="The least h under a goal. Absent: 0.")
    max_rate: Share | None = Field(None, description="The greatest h under a goal. Absent: 1.")
    selectivity: Factor = Field(
        1.0, description="Multiplies h. A formula may use `age`, `size` and traits."
    )
    forecast_error: NonNegative = Field(
        0.0,
        le=10,
        description="The standard deviation of the log of the returns that the rule sees.",
    )
    outcome_error: NonNegative = Field(
        0.0, le=10, description="The standard deviation of the logit of the rate that results."
    )

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if (self.rate is None) == (self.escapement is None):
            raise ValueError("give either 'rate' or 'escapement'")
        if self.rate is not None and (self.min_rate, self.max_rate) != (None, None):
            raise ValueError("'min_rate' and 'max_rate' go with 'escapement', not with 'rate'")
        if self.max_rate is not None and (self.min_rate or 0) > self.max_rate:
            raise ValueError("'min_rate' must be at most 'max_rate'")
        return self


class Scenario(Table):
    """An experiment. Make one with `evosim.load`, which also changes keys of an existing one."""

    format: Whole = Field(
        FORMAT, ge=1, le=FORMAT, description="The version of the scenario format."
    )
    title: Text = Field("", description="Shown in the story and the figure.")
    years: Whole = Field(ge=1, le=MOST_YEARS, description="The last year. Year 0 is the start.")
    seed: Whole | None = Field(
        None, ge=0, lt=2**63, description="Absent: one is drawn, and recorded with the result."
    )
    c: PositiveFactor = Field(
        description="The eggs that a spawner of size 1 lays when `s` is 1: a number or a formula."
    )
    engine: EngineName | None = Field(
        None, description="Absent: `individuals` for a run, and `cohorts`, if it can, for a batch."
    )
    replicates: Whole = Field(
        1000, ge=1, le=MOST_REPLICATES, description="How many a batch runs at each sweep point."
    )
    replicate: Whole = Field(
        0, ge=0, lt=MOST_REPLICATES, description="Which replicate of the seed a run simulates."
    )
    established: Positive = Field(
        0.05, description="The cohort density at which an invader counts as established."
    )
    lineages: Flag = Field(
        False, description="Whether a run records how many founders have living descendants."
    )
    parameters: Annotated[dict[Text, Any], AfterValidator(FrozenDict)] = Field(
        default_factory=FrozenDict,
        description="Numbers that formulas use by name. A list gives one for each year from 0, and "
        "its last holds on.",
    )
    nursery: AnyNursery = Field(discriminator="kind", description="Who survives the first year.")
    types: Annotated[dict[Text, FishType], AfterValidator(FrozenDict)] = Field(
        min_length=1, max_length=MOST_TYPES, description="The kinds of fish, by name."
    )
    introductions: tuple[Introduction, ...] = Field((), description="Releases of juveniles.")
    mutations: tuple[Mutation, ...] = Field((), description="Eggs that become another type.")
    harvest: Harvest | None = Field(None, description="The fishery. Absent: nobody fishes.")
    environment: Environment = Field(
        default_factory=lambda: Environment.model_validate({}),
        description="Good and bad luck that a year's juveniles share.",
    )
    sweep: Annotated[dict[str, tuple[Any, ...]], AfterValidator(FrozenDict)] = Field(
        default_factory=FrozenDict,
        description="Lists of values by dotted key, whose grid a batch runs. A run uses the "
        "scenario's own values of these keys, and simulates the batch's stream for that point.",
    )

    sweep_by: Literal["rows"] | None = Field(
        None,
        description="`rows`: the lists of `sweep` are the columns of a table, and each of its rows "
        "is a point. Absent: they make a grid.",
    )

    _origin: str = PrivateAttr("scenario")

    @property
    def origin(self) -> str:
        """The file or bundled name that this came from, for messages."""
        return self._origin

    @property
    def residents(self) -> list[str]:
        return [name for name, fish in self.types.items() if fish.resident]

    @property
    def invaders(self) -> list[str]:
        return [name for name, fish in self.types.items() if not fish.resident]

    @property
    def is_noisy(self) -> bool:
        """Whether years differ by chance also in the map."""
        errors = self.harvest and self.harvest.forecast_error + self.harvest.outcome_error
        return self.environment.sigma > 0 or bool(errors)

    @property
    def starting_c(self) -> float:
        return next(iter(self.types.values())).at_start(self.c, 0)

    def eggs_per_juvenile(self, name: str) -> float:
        """The eggs expected of a founder of size 1 in year 0, if nobody fishes."""
        return self.starting_c * self.types[name].mean_s

    def is_mutant(self, name: str) -> bool:
        """Whether eggs of other types become this one, so that it can die out and come again."""
        return any(each.to == name and each.rate > 0 for each in self.mutations)

    def refuse(self, key: str, reason: str) -> InputError:
        """The error for a key whose fault shows only once the scenario is put to work."""
        return InputError(f"{self.origin}: {key}: {reason}")

    def to_dict(self) -> dict[str, Any]:
        """The scenario as a file would hold it, with every default."""
        return dict(_as_written(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    @field_validator("types")
    @classmethod
    def _names_are_visible(cls, types: dict[str, FishType]) -> dict[str, FishType]:
        for name in types:
            if not name.strip() or not name.isprintable():
                raise ValueError(f"a type's name must be visible text, not {name!r}")
        return types

    @field_validator("parameters")
    @classmethod
    def _numbers_or_lists(cls, parameters: dict[str, Any]) -> dict[str, object]:
        found: dict[str, object] = {}
        for name, value in parameters.items():
            values = value if isinstance(value, list | tuple) else [value]
            if not values or not all(map(is_number, values)):
                raise ValueError(f"'{name}' must be a number or a list of them, not {value!r:.60}")
            found[name] = float(value) if is_number(value) else tuple(map(float, values))
        return FrozenDict(found)

    @field_validator("sweep")
    @classmethod
    def _swept_values_exist(
        cls, sweep: dict[str, tuple[object, ...]]
    ) -> dict[str, tuple[object, ...]]:
        for key, values in sweep.items():
            if not values:
                raise ValueError(f"'{key}' needs a list of values")
        return sweep

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if self.years * len(self.types) > MOST_ROWS:
            raise ValueError(f"years: years times types can be at most {MOST_ROWS:,}")
        first = {k: v[0] if isinstance(v, tuple) else v for k, v in self.parameters.items()}
        for fish in self.types.values():
            fish._parameters = first
        check_formulas(self)
        for name in self.types:
            if not 1e-300 < self.eggs_per_juvenile(name) < 1e300:
                raise ValueError(
                    f"types.{name}.s: c times s must lie between 1e-300 and 1e300 for a founder in "
                    "year 0, since that is the scale of its density"
                )
        for i, introduction in enumerate(self.introductions):
            self._check_known(f"introductions.{i}.type", introduction.type)
            if introduction.year > self.years:
                raise ValueError(
                    f"introductions.{i}.year: must be at most the last year, {self.years}, "
                    f"not {introduction.year}"
                )
        self._check_mutations()
        return self

    def _check_mutations(self) -> None:
        for i, mutation in enumerate(self.mutations):
            self._check_known(f"mutations.{i}.from", mutation.source)
            self._check_known(f"mutations.{i}.to", mutation.to)
            if mutation.source == mutation.to:
                raise ValueError(f"mutations.{i}.to: must differ from 'from'")
        for name in self.types:
            total = math.fsum(m.rate for m in self.mutations if m.source == name)
            if total > 1:
                raise ValueError(
                    f"mutations: the rates from '{name}' can sum to at most 1, not {total:g}"
                )

    def _check_known(self, key: str, name: str) -> None:
        if name not in self.types:
            raise ValueError(f"{key}: there is no type '{name}'. {suggest(name, self.types)}")


def _as_written(value: object) -> Any:
    if isinstance(value, Table):
        fields = type(value).model_fields
        pairs: Iterable[tuple[str, Any]] = (
            (field.alias or name, getattr(value, name)) for name, field in fields.items()
        )
        pairs = chain(pairs, (value.model_extra or {}).items())
        return {key: _as_written(item) for key, item in pairs if item not in (None, (), {})}
    if isinstance(value, dict):
        return {str(key): _as_written(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_as_written(item) for item in value]
    return str(value) if isinstance(value, Formula) else value
