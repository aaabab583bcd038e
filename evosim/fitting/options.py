"""What the user chooses about a fit, apart from how its table is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec

from evosim.errors import SOURCE_INSTALL, InputError, suggest

PRIORS = ("alpha", "b", "sigma", "autocorrelation", "trend")


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    model: str = "ricker"
    unit: str | None = None
    age: int | None = None
    female_share: float | None = None  # of all spawners, where the table counts effective females
    bias_correct: bool = False
    bayes: bool = False
    spawner_cv: float | str | None = None  # a number, or the name of a column
    catch_cv: float | str | None = None
    trend: bool = False
    priors: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # mean and sd
    seed: int = 1

    def __post_init__(self) -> None:
        if self.female_share is not None and not 0 < self.female_share <= 1:
            raise InputError(
                f"--female-share must be above 0 and at most 1, not {self.female_share}."
            )
        if not (isinstance(self.seed, int) and 0 <= self.seed < 2**63):
            raise InputError(f"--seed must be a whole number of at least 0, not {self.seed!r}.")
        asked = {"--spawner-cv": self.spawner_cv, "--catch-cv": self.catch_cv}
        asked |= {"--trend": self.trend or None, "--prior": len(self.priors) or None}
        if not self.bayes and (
            given := [flag for flag, value in asked.items() if value is not None]
        ):
            raise InputError(f"{given[0]} belongs to a Bayesian fit. Add --bayes.")
        if self.bayes and not all(map(find_spec, ("numpyro", "h5netcdf"))):
            raise InputError(
                f"--bayes needs NumPyro. To install it, {SOURCE_INSTALL.format(extra='bayes')}"
            )

    @property
    def cv_columns(self) -> tuple[str, ...]:
        return tuple(each for each in (self.spawner_cv, self.catch_cv) if isinstance(each, str))


def number_or_column(flag: str, given: float | str | None) -> float | str | None:
    try:
        value = None if given is None else float(given)
    except ValueError:
        return str(given)
    if value is not None and not 0 <= value <= 3:
        raise InputError(
            f"{flag} must be from 0 to 3, such as 0.2 for 20%, or a column; not {given}."
        )
    return value


def checked_priors(
    given: Mapping[str, Sequence[float] | str] | None,
) -> dict[str, tuple[float, float]]:
    priors = {}
    for name, numbers in (given or {}).items():
        if name not in PRIORS:
            raise InputError(f"--prior: '{name}' is unknown. {suggest(name, PRIORS)}")
        try:
            mean, sd = map(float, numbers.split(",") if isinstance(numbers, str) else numbers)
        except (TypeError, ValueError):
            mean = sd = 0.0
        if not (abs(mean) < 1e30 and 0 < sd < 1e30):
            raise InputError(
                "--prior needs NAME=MEAN,SD with an SD above 0, as in alpha=1.5,1, not "
                f"{name}={numbers}."
            )
        priors[name] = mean, sd
    return priors
