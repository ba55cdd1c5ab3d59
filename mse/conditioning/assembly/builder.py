"""Recording how a model's arrays follow from its estimated parameters.

A model is assembled by ordinary Python that calls `Builder.apply`. Whatever depends on no estimate, such as
an age-length key, is computed there and then. The rest is recorded as a `Program`, which holds no numbers:
they all travel in one vector of constants, so grid cells of the same structure share one compiled objective.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import PyTreeDef
from numpy.typing import ArrayLike

import mse.population  # noqa: F401 - sets JAX up
from mse.conditioning.assembly.parameters import Parameter
from mse.inputs.schema.quantities import Estimate

Value = Any
"""A NumPy array, or a `Node` that stands for an array which depends on the estimates.

It is untyped, to fill fields that are declared as the arrays which they hold once a `Program` has run.
"""
Made = TypeVar("Made")
Options = tuple[tuple[str, Hashable], ...]
"""A function's keyword arguments, which are part of what is compiled."""


@dataclass(frozen=True)
class Node:
    step: int


class Slice(NamedTuple):
    """An array inside the vector of estimates or of constants."""

    estimated: bool
    start: int
    shape: tuple[int, ...]


class Call(NamedTuple):
    function: Callable[..., Array]
    arguments: tuple[Node | None, ...]
    options: Options


class Program(NamedTuple, Generic[Made]):
    steps: tuple[Slice | Call, ...]
    structure: PyTreeDef
    outputs: tuple[Node, ...]

    def run(self, estimates: Array, constants: Array) -> Made:
        values: list[Array] = []
        for step in self.steps:
            if isinstance(step, Slice):
                vector = estimates if step.estimated else constants
                values.append(vector[step.start : step.start + int(np.prod(step.shape))].reshape(step.shape))
            else:
                arguments = (None if node is None else values[node.step] for node in step.arguments)
                values.append(step.function(*arguments, **dict(step.options)))
        return self.structure.unflatten(values[node.step] for node in self.outputs)


class _Content(NamedTuple):
    """An array of floats in a form that can be hashed."""

    shape: tuple[int, ...]
    data: bytes


@cache
def _compiled(function: Callable[..., Array], options: tuple[str, ...]) -> Callable[..., Array]:
    return jax.jit(function, static_argnames=options)


@lru_cache(maxsize=256)
def _compute(
    function: Callable[..., Array], contents: tuple[_Content | None, ...], options: Options
) -> np.ndarray:
    """Remembered by content, since the cells of a grid mostly ask for the same keys and weights."""
    arrays = (None if item is None else np.frombuffer(item.data).reshape(item.shape) for item in contents)
    return np.asarray(_compiled(function, tuple(dict(options)))(*arrays, **dict(options)))


def stack(*values: Array, axis: int = 0) -> Array:
    return jnp.stack(values, axis)


def product(*factors: Array) -> Array:
    return factors[0] if len(factors) == 1 else factors[0] * product(*factors[1:])


def matrix_product(left: Array, right: Array) -> Array:
    return left @ right


class Builder:
    """Given `estimates` (by name), nothing is left unknown and every value is a plain array."""

    def __init__(self, estimates: Mapping[str, float] | None = None) -> None:
        self.parameters: list[Parameter] = []
        self.estimated: dict[str, Estimate] = {}
        """The `{ estimate = ... }` tables met so far, by path."""
        self._estimates = estimates
        self._steps: list[Slice | Call] = []
        self._constants: list[np.ndarray] = []
        self._size = 0
        self._named: dict[str, Value] = {}

    def known(self, values: ArrayLike) -> Value:
        """Data, or a number that cannot be estimated."""
        return np.asarray(values, float)

    def number(self, path: str, quantity: float | Estimate) -> Value:
        """A number of the model file, fixed or estimated."""
        if not isinstance(quantity, Estimate):
            return np.float64(quantity)
        self.estimated[path] = quantity
        low, high = quantity.bounds
        return self.once(path, lambda: self.free([Parameter(path, quantity.estimate, low, high)]))

    def numbers(
        self, path: str, quantities: Mapping[int, float | Estimate] | Mapping[str, float | Estimate]
    ) -> Value:
        values = [self.number(f"{path}.{key}", quantity) for key, quantity in quantities.items()]
        return self.apply(stack, *values)

    def sigma(self, path: str, floor: float) -> Value:
        """In place of a closed-form sigma, which would take the random effects' mode for the truth."""
        return self.free([Parameter(path, max(0.3, 2 * floor), floor, 10 + 10 * floor, floored=True)])

    def free(self, parameters: Sequence[Parameter], shape: tuple[int, ...] = ()) -> Value:
        if self._estimates is not None:
            return np.array([self._estimates.get(p.name, p.start) for p in parameters]).reshape(shape)
        self.parameters += parameters
        return self._record(Slice(True, len(self.parameters) - len(parameters), shape))

    def once(self, name: str, make: Callable[[], Made]) -> Made:
        """Share one value among all that ask for it by this name."""
        if name not in self._named:
            self._named[name] = make()
        return self._named[name]

    def apply(self, function: Callable[..., Array], *arguments: Value, **options: Hashable) -> Value:
        """Call a module-level array function. `options` must be hashable; a new value recompiles."""
        if any(isinstance(argument, Node) for argument in arguments):
            nodes = tuple(None if argument is None else self._node(argument) for argument in arguments)
            return self._record(Call(function, nodes, tuple(options.items())))
        arrays = [None if argument is None else np.asarray(argument, float) for argument in arguments]
        if function in _IN_NUMPY:
            return np.asarray(_IN_NUMPY[function](*arrays, **options))
        contents = tuple(
            None if array is None else _Content(array.shape, array.tobytes()) for array in arrays
        )
        return _compute(function, contents, tuple(options.items()))

    def finish(self, outputs: Made) -> tuple[Program[Made], np.ndarray]:
        """The program that makes a tree of values, and its constants."""
        leaves, structure = jax.tree.flatten(outputs)
        nodes = tuple(map(self._node, leaves))
        return Program(tuple(self._steps), structure, nodes), np.concatenate(self._constants)

    def _node(self, value: Value) -> Node:
        if isinstance(value, Node):
            return value
        array = np.asarray(value, float)
        self._constants.append(array.ravel())
        self._size += array.size
        return self._record(Slice(False, self._size - array.size, array.shape))

    def _record(self, step: Slice | Call) -> Node:
        self._steps.append(step)
        return Node(len(self._steps) - 1)


# These are not worth compiling for known arrays.
_IN_NUMPY: dict[Callable[..., Array], Callable[..., Array | np.ndarray]] = {
    stack: lambda *values, axis=0: np.stack(values, axis),
    product: product,
    matrix_product: matrix_product,
}
