"""From a model file's biology and factors by year to arrays."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Builder, Value, matrix_product, product, stack
from mse.inputs.model import Model
from mse.inputs.schema.quantities import AgeTable, Estimate, YearTable
from mse.inputs.schema.stock import (
    TONNES,
    AnyWeight,
    KnifeEdge,
    LengthSpread,
    LengthWeight,
    LogisticMaturity,
    PowerMortality,
    VonBertalanffy,
    WeightAtAge,
    WeightByYear,
)
from mse.inputs.schema.tables import ValuesAtAge, ValuesByYear
from mse.population import biology


def by_year(builder: Builder, path: str, factor: float | Estimate | YearTable, years: Sequence[int]) -> Value:
    """A factor that may change by year, (year,)."""
    if not isinstance(factor, YearTable):
        return builder.apply(product, builder.number(path, factor), np.ones(len(years)))
    return builder.apply(
        matrix_product, factor.shares(years), builder.numbers(path, {-1: 1.0, **factor.knots()})
    )


def _switch(over: Array, length: Array, threshold: Array, under: Array) -> Array:
    return jnp.where(length > threshold, over, under)


class Schedules:
    """Arrays by age. Those that follow growth have a year axis first, of length 1 if growth is fixed."""

    def __init__(self, model: Model, builder: Builder) -> None:
        self.spec, self.data, self.builder = model.spec, model.data, builder
        self.years = model.spec.span
        self.ages = np.arange(model.spec.plus_group + 1.0)

    def fields(self, path: str, section: object, *keys: str) -> list[Value]:
        return [self.builder.number(f"{path}.{key}", getattr(section, key)) for key in keys]

    def within(self, ages: Sequence[int] | None) -> np.ndarray:
        """(age,): 1 inside a range of ages, or everywhere if there is none."""
        return (
            np.ones_like(self.ages)
            if ages is None
            else 1.0 * ((self.ages >= ages[0]) & (self.ages <= ages[1]))
        )

    def every_year(self, value: Value) -> Value:
        return self.builder.apply(product, value, np.ones((len(self.years), 1)))

    def at_age(self, path: str, given: ValuesAtAge) -> Value:
        if given.values is None:
            return self.data.at_age[path][0]
        return self.builder.numbers(f"{path}.values", dict(enumerate(given.values)))

    def by_age_group(self, path: str, given: float | Estimate | AgeTable) -> Value:
        """(age,). Ages below the first group's take its value."""
        if not isinstance(given, dict):
            return self.builder.apply(product, self.builder.number(path, given), np.ones_like(self.ages))
        groups = {int(age): given[age] for age in sorted(given, key=int)}
        group = np.maximum(np.searchsorted(list(groups), self.ages, side="right") - 1, 0)
        return self.builder.apply(
            matrix_product, np.eye(len(groups))[group], self.builder.numbers(path, groups)
        )

    def before_spawning(self) -> Value | None:
        """(year + 1, 2, age): the shares of F and of M."""
        if not self.spec.spawns_late:
            return None
        whole = np.ones((len(self.years) + 1, len(self.ages)))
        shares = (
            whole * self.data.by_year.get(f"biology.{key}", getattr(self.spec.biology, key))
            for key in ("f_before_spawning", "m_before_spawning")
        )
        return self.builder.apply(stack, *shares, axis=1)

    def mortality(self) -> Value:
        """(age,), or (year + 1, age)."""
        path, given = "biology.natural_mortality", self.spec.biology.natural_mortality
        if isinstance(given, ValuesByYear):
            return self.data.by_year[path]
        if isinstance(given, ValuesAtAge):
            return self.at_age(path, given)
        if isinstance(given, PowerMortality):
            values = self.fields(path, given, "young", "old", "old_age", "exponent")
            return self.builder.apply(biology.power_mortality, self.ages, *values)
        return self.builder.apply(product, self.builder.number(path, given), np.ones_like(self.ages))

    def maturity(self) -> Value:
        path, given = "biology.maturity", self.spec.biology.maturity
        if isinstance(given, ValuesByYear):
            return self.data.by_year[path]
        if isinstance(given, KnifeEdge):
            return 1.0 * (self.ages >= given.age)
        if isinstance(given, LogisticMaturity):
            return self.builder.apply(biology.logistic, self.ages, *self.fields(path, given, "a50", "delta"))
        return self.at_age(path, given)

    def fecundity(self) -> Value:
        """(year + 1, age). The year after the last catch keeps its weights, unless a table has them."""
        exponent = self.fields("biology", self.spec.biology, "fecundity_exponent")
        count, given = len(self.years), self.spec.biology
        rows = np.eye(count)[np.minimum(np.arange(count + 1), count - 1)]
        weight = self.weight("", None, 0.0)
        if isinstance(given.weight, WeightByYear):
            weight = self.data.by_year["biology.weight"] * given.weight.tonnes_per_unit
            return self.builder.apply(biology.fecundity, weight, self.maturity(), *exponent)
        if isinstance(given.maturity, ValuesByYear):
            weight = self.builder.apply(matrix_product, rows, self.every_year(weight))
            return self.builder.apply(biology.fecundity, weight, self.maturity(), *exponent)
        per_fish = self.builder.apply(biology.fecundity, weight, self.maturity(), *exponent)
        return self.builder.apply(matrix_product, rows, self.every_year(per_fish))

    def length(self, timing: float) -> Value:
        growth = self.spec.biology.growth
        if isinstance(growth, VonBertalanffy):
            values = self.fields("biology.growth", growth, "linf", "k", "t0")
            return self.builder.apply(biology.von_bertalanffy, (self.ages + timing)[None], *values)
        return self.data.mean_length[max(start for start in self.data.mean_length if start <= timing)]

    def spread(
        self, timing: float, path: str = "", own: LengthSpread | None = None
    ) -> tuple[Value, Value, float | None]:
        spread = own or self.spec.biology.length_at_age
        assert spread is not None
        length = self.length(timing)
        values = self.fields(f"{path if own else 'biology'}.length_at_age", spread, "sd", "cv")
        return length, self.builder.apply(biology.length_sd, length, *values), spread.truncate

    def key(self, timing: float, edges: np.ndarray, path: str = "", own: LengthSpread | None = None) -> Value:
        """The age-length key (year or 1, age, edge − 1)."""
        length, sd, truncate = self.spread(timing, path, own)
        return self.builder.apply(biology.age_length_key, length, sd, edges, truncate=truncate)

    def relation(self, path: str, own: AnyWeight | None) -> tuple[str, AnyWeight]:
        """The weights of the fleet or index at `path`: its own, or else the stock's."""
        return (f"{path}.weight", own) if own else ("biology.weight", self.spec.biology.weight)

    def weight(self, path: str, own: AnyWeight | None, timing: float) -> Value:
        """Tonnes per fish (year or 1, age) at a time of year."""
        path, given = self.relation(path, own)

        def make() -> Value:
            if isinstance(given, WeightByYear):
                return self.data.by_year[path][:-1] * given.tonnes_per_unit
            if isinstance(given, WeightAtAge):
                weight = self.at_age(path, given)
                weight = weight if own else self.builder.apply(biology.weight_within_year, weight, timing)
                return self.builder.apply(product, weight, np.full((1, 1), TONNES[given.unit]))
            return self.weight_by_length(path, given, self.length(timing), timing if given.average else None)

        return self.builder.once(f"{path} at {timing}", make)

    def weight_by_length(
        self, path: str, given: LengthWeight, length: Value, averaged_at: float | None
    ) -> Value:
        """Tonnes per fish at `length`, or the mean over each age's lengths at the timing `averaged_at`."""

        def weigh(path: str, section: object) -> Value:
            values = self.fields(path, section, "a", "b")
            if averaged_at is None:
                return self.builder.apply(biology.weight_at_length, length, *values)
            _, sd, truncate = self.spread(averaged_at)
            return self.builder.apply(biology.mean_weight, length, sd, *values, truncate=truncate)

        weight = weigh(path, given)
        if given.above:
            weight = self.builder.apply(
                _switch, weigh(f"{path}.above", given.above), length, given.above.length, weight
            )
        return self.builder.apply(product, weight, TONNES[given.unit])
