"""The `[nursery]` table, one class for each kind."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from evosim.scenario.fields import Chance, FrozenDict, NonNegative, Number, Positive, Table, Whole

# Ten times past the eggs of this many fish, floats no longer hold every whole number.
LARGEST_CAPACITY = 10**12


class Nursery(Table):
    kind: str
    capacity: Whole = Field(
        ge=1, le=LARGEST_CAPACITY, description="The number of eggs that makes a density of 1."
    )


class Ricker(Nursery):
    """An egg survives with chance exp(−x), where x is the year's eggs over the capacity."""

    kind: Literal["ricker"] = "ricker"


class Hassell(Nursery):
    """An egg survives with chance (1 + x)^(−b)."""

    kind: Literal["hassell"]
    b: Positive = Field(description="How sharply crowding kills.")


class BevertonHolt(Nursery):
    """An egg survives with chance 1 / (1 + x)."""

    kind: Literal["beverton-holt"]


class Logistic(Nursery):
    """An egg survives with chance max(0, 1 − x)."""

    kind: Literal["logistic"]


class Larkin(Nursery):
    """An egg survives with chance exp(−x − Σ delayed[k] · x of k + 1 years ago)."""

    kind: Literal["larkin"]
    delayed: tuple[NonNegative, ...] = Field(
        min_length=1,
        max_length=10,
        description="The weight of the eggs of 1, 2, … years ago, relative to this year's.",
    )
    recent: tuple[NonNegative, ...] | None = Field(
        None,
        description="Egg densities x of the last years, oldest first, ending in year 0. "
        "Absent: those of the attractor, or 0 if the resident has a `start`.",
    )

    @model_validator(mode="after")
    def _one_density_for_each_delay(self) -> Self:
        if self.recent is not None and len(self.recent) != len(self.delayed):
            raise ValueError(f"'recent' needs {len(self.delayed)} numbers, as 'delayed' has")
        return self


class Lake(Nursery):
    """Fry, zooplankton and trout through one season (Guill et al. 2011, eqs. 1–4)."""

    kind: Literal["lake"]
    efficiency: NonNegative = Field(0.85, description="λ, the share of food that becomes biomass.")
    a_sz: NonNegative = Field(10.0, description="The fastest that fry eat zooplankton.")
    a_ps: NonNegative = Field(2.0, description="The fastest that trout eat fry.")
    c_s: NonNegative = Field(1.0, description="Interference among feeding fry.")
    c_p: NonNegative = Field(0.2, description="Interference among feeding trout.")
    d_s: NonNegative = Field(1.1, description="The rate at which fry lose biomass.")
    d_p: NonNegative = Field(0.3, description="The rate at which trout lose biomass.")
    k0: Positive = Field(2.5, description="The zooplankton that a lake with no spawners holds.")
    delta: NonNegative = Field(8.0, description="δ, the most zooplankton that carcasses add.")
    delta0: Positive = Field(0.1, description="δ₀, the fry biomass at which half of δ is added.")
    season: Positive = Field(1.0, description="T, the length of the season.")
    trout: NonNegative | None = Field(
        None,
        description="Trout biomass in year 0. "
        "Absent: that of the attractor, or 4 if the resident has a `start`.",
    )


class ByFormula(Nursery):
    """An egg survives with the chance that a formula gives."""

    kind: Literal["formula"]
    survival: Chance = Field(description='The chance, as a formula in `x`: `"1 / (1 + x^1.5)"`.')


class Custom(Nursery):
    """An egg survives with chance function(x, **parameters). From Python only."""

    kind: Literal["custom"]
    function: Any = Field(description="A Python function. A saved scenario holds only its name.")
    parameters: Annotated[dict[str, Number], AfterValidator(FrozenDict)] = Field(
        default_factory=FrozenDict, description="The function's further arguments, by name."
    )

    @field_validator("function")
    @classmethod
    def _function_or_name(cls, value: object) -> object:
        if not (callable(value) or isinstance(value, str)):
            raise ValueError("must be a Python function")
        return value


AnyNursery = Ricker | Hassell | BevertonHolt | Logistic | Larkin | Lake | ByFormula | Custom
KINDS: dict[str, type[Nursery]] = {
    "ricker": Ricker,
    "hassell": Hassell,
    "beverton-holt": BevertonHolt,
    "logistic": Logistic,
    "larkin": Larkin,
    "lake": Lake,
    "formula": ByFormula,
    "custom": Custom,
}
