"""From a model file's selectivity tables to what each fleet and index selects, by year and age."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from mse.conditioning.assembly.builder import Builder, Value, matrix_product, stack
from mse.conditioning.assembly.parameters import Parameter
from mse.conditioning.assembly.schedules import Schedules
from mse.inputs.schema.fishery import Fleet
from mse.inputs.schema.observations import Index
from mse.inputs.schema.selectivity import FreeAtAge, FWalk, GaussianAtLength, GivenAtAge, Logistic
from mse.inputs.schema.stock import LengthWeight
from mse.population import selectivity as curves


class Gear(NamedTuple):
    selectivity: Value
    """(year, age)"""
    weight: Value
    """(year, age), in tonnes."""


def step_name(name: str, year: int, age: int) -> str:
    """The parameter for one random-walk step of a free curve."""
    return f"selectivity.{name}.step.{year}.{age}"


def f_name(name: str, year: int, age: int) -> str:
    """The parameter for one F of a walk."""
    return f"selectivity.{name}.log_f.{year}.{age}"


def _mean_f(log_f: Array) -> Array:
    return jnp.exp(log_f).mean(axis=1)


def _relative_f(log_f: Array, to_ages: Array) -> Array:
    return jnp.exp(log_f) @ to_ages / _mean_f(log_f)[:, None]


def step_sigmas(builder: Builder, name: str, given: FreeAtAge, years: Sequence[int]) -> dict[int, Value]:
    """By year of change, from the first of `years` to the last."""
    return {
        year: builder.number(f"selectivity.{name}.changes.{place + 1}.sigma", given.changes[place].sigma)
        for year, place in given.change_years(*years).items()
    }


def smoothing_precision(given: FreeAtAge) -> np.ndarray:
    """(age, age): that which the smoothing gives the logs of one curve."""
    unit, smoothing = np.eye(given.ages[1] - given.ages[0] + 1), given.smoothing
    rough = np.diff(unit, smoothing.order, axis=0) / smoothing.sigma if smoothing else 0 * unit
    return rough.T @ rough


def _walk_normaliser(sigmas: Array, roughness: Array) -> Array:
    """What makes the walk's penalty a density in its steps, up to a constant: −½ ln det of its precision.

    `roughness` holds the eigenvalues of the smoothing's precision over age. Along each eigenvector, the
    walk is a series of its own, whose first value has no prior but the smoothing.
    """
    sums = jnp.tri(len(sigmas) + 1)
    free = jnp.diag(jnp.append(0.0, sigmas**-2))
    centred = sums.T @ sums - jnp.outer(sums.sum(0), sums.sum(0)) / len(sums)
    return -jnp.linalg.slogdet((free + roughness[:, None, None] * centred)[:, 1:, 1:])[1].sum() / 2


def _spread_walk(first: Array, steps: Array, to_years: Array, to_ages: Array) -> Array:
    return to_years @ (jnp.exp(curves.random_walk(first, steps)) @ to_ages)


class Gears:
    def __init__(self, schedules: Schedules) -> None:
        self.schedules, self.builder = schedules, schedules.builder
        self.penalties: dict[str, Value] = {}
        self.rates: dict[str, Value] = {}
        """(year,), by the name of an F walk: F over its selectivity."""

    def of(self, path: str, user: Fleet | Index) -> Gear:
        """The gear of the fleet or index at `path`."""
        name, timing = user.selectivity, user.timing
        assert name is not None and timing is not None
        label = f"gear {name} at {timing} with {path if user.weight else 'the stock'}'s weights"
        return self.builder.once(label, lambda: self._make(path, user, name, timing))

    def _make(self, path: str, user: Fleet | Index, name: str, timing: float) -> Gear:
        schedules, builder = self.schedules, self.builder
        given = schedules.spec.selectivity[name]
        curve = builder.once(f"curve {name}", lambda: self._curve(name))
        weight_path, relation = schedules.relation(path, user.weight)
        if isinstance(given, GaussianAtLength):
            lengths = _classes(given)
            key = schedules.key(timing, np.append(lengths, lengths[-1] + 1) - 0.5)
            at_length, curve = curve, builder.apply(curves.selectivity_from_length, curve, key)
            if isinstance(relation, LengthWeight):
                weight = schedules.weight_by_length(weight_path, relation, lengths, None)
                return Gear(curve, builder.apply(curves.effective_weight, at_length, key, weight))
        return Gear(curve, schedules.every_year(schedules.weight(path, user.weight, timing)))

    def _curve(self, name: str) -> Value:
        """(year, age), or (year, length) for selectivity at length."""
        path, given = f"selectivity.{name}", self.schedules.spec.selectivity[name]
        builder = self.builder
        if isinstance(given, FreeAtAge):
            return self._free(name, given)
        if isinstance(given, FWalk):
            return self._f_walk(name, given)

        def field(year: str | None, key: str) -> Value:
            own = getattr(given.blocks[year], key) if year else None
            place, value = (path, getattr(given, key)) if own is None else (f"{path}.blocks.{year}", own)
            if isinstance(value, list):
                return builder.numbers(f"{place}.{key}", dict(enumerate(value)))
            return builder.number(f"{place}.{key}", value or 0.0)

        def finish(curve: Value) -> Value:
            return builder.apply(curves.rescaled, curve) if getattr(given, "rescale", False) else curve

        def block(year: str | None) -> Value:
            if isinstance(given, Logistic):
                values = (field(year, key) for key in ("a50", "delta", "decline", "decline_age"))
                return finish(builder.apply(curves.domed_logistic, self.schedules.ages, *values))
            if isinstance(given, GivenAtAge):
                return finish(field(year, "values"))
            lengths, reference = _classes(given), None
            if given.normalise:
                low, high = given.normalise
                reference = ((lengths >= low) & (lengths <= high)) / (high - low + 1)
            return builder.apply(
                curves.gaussian_at_length, lengths, field(year, "centre"), field(year, "width"), reference
            )

        if isinstance(given, GivenAtAge) and given.file:
            columns = self.schedules.data.at_age[path]
            return self._in_blocks({year: finish(values) for year, values in columns.items()})
        return self._in_blocks(self._blocks(given, block))

    def _blocks(
        self, given: Logistic | GivenAtAge | GaussianAtLength, block: Callable[[str | None], Value]
    ) -> dict[int, Value]:
        """Curves by first year. Blocks after the model's last year are left out, with their parameters."""
        years = sorted(given.blocks, key=int)
        made = {0: block(None)}
        for position, year in enumerate(years):
            if int(year) > self.schedules.years[-1]:
                break
            if not given.blocks[year].interpolate:
                made[int(year)] = block(year)
            elif int(years[position + 1]) <= self.schedules.years[-1]:
                sides = self.builder.apply(stack, made[max(made)], block(years[position + 1]))
                made[int(year)] = self.builder.apply(matrix_product, np.full(2, 0.5), sides)
        return made

    def _to_years(self, starts: list[int]) -> np.ndarray:
        """(year, block): which block each year is in."""
        block = np.maximum(np.searchsorted(starts, self.schedules.years, side="right") - 1, 0)
        return np.eye(len(starts))[block]

    def _in_blocks(self, blocks: dict[int, Value]) -> Value:
        stacked = self.builder.apply(stack, *blocks.values())
        return self.builder.apply(matrix_product, self._to_years(list(blocks)), stacked)

    def _free(self, name: str, given: FreeAtAge) -> Value:
        builder, all_ages = self.builder, self.schedules.ages
        ages = range(given.ages[0], given.ages[1] + 1)
        sigmas = step_sigmas(builder, name, given, self.schedules.spec.years)
        start = np.log(given.start or np.ones(len(ages)))
        first = [
            Parameter(f"selectivity.{name}.log.{age}", value)
            for age, value in zip(ages, start - start.mean(), strict=True)
        ]
        walk = (
            builder.free(first, (len(ages),)),
            builder.free(
                [Parameter(step_name(name, y, a), 0.0, process="selectivity") for y in sigmas for a in ages],
                (len(sigmas), len(ages)),
            ),
        )
        smoothing = given.smoothing
        spread = builder.apply(stack, *sigmas.values()) if sigmas else np.empty(0)
        self.penalties[f"selectivity.{name}"] = builder.apply(
            curves.random_walk_penalty,
            *walk,
            spread,
            smoothing.sigma if smoothing else np.inf,
            order=smoothing.order if smoothing else 2,
            power=smoothing.power if smoothing else 0.0,
        )
        if sigmas and "selectivity" in self.schedules.spec.random_effects:
            roughness = np.linalg.eigvalsh(smoothing_precision(given)).clip(0)
            self.penalties[f"selectivity.{name}.sigma"] = builder.apply(_walk_normaliser, spread, roughness)
        held = np.minimum(all_ages, ages[-1]) if given.older == "flat" else all_ages
        to_ages = np.array(ages)[:, None] == held
        return builder.apply(_spread_walk, *walk, self._to_years([0, *sigmas]), to_ages)

    def _f_walk(self, name: str, given: FWalk) -> Value:
        """F over its mean at the walk's ages. The first year's F is free."""
        schedules, builder, path = self.schedules, self.builder, f"selectivity.{name}"
        years, ages = schedules.years, np.arange(given.ages[0], given.ages[1] + 1)
        start = float(np.log(given.start))
        levels = [
            Parameter(f_name(name, y, age), start, process="fishing") for y in years for age in ages.tolist()
        ]
        log_f = builder.free(levels, (len(years), len(ages)))
        sigma = builder.apply(
            matrix_product,
            ages[:, None] == schedules.ages,
            schedules.by_age_group(f"{path}.sigma", given.sigma),
        )
        correlation = builder.number(f"{path}.correlation", given.correlation)
        self.penalties[path] = builder.apply(curves.f_walk_penalty, log_f, sigma, correlation)
        self.rates[name] = builder.apply(_mean_f, log_f)
        return builder.apply(_relative_f, log_f, ages[:, None] == np.minimum(schedules.ages, ages[-1]))


def _classes(given: GaussianAtLength) -> np.ndarray:
    return np.arange(given.lengths[0], given.lengths[1] + 1.0)
