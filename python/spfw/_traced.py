"""An array that records what is done to it."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from ._core import Node

# What stands in for each NumPy function. _numpy_rules fills it.
RULES: dict[Any, Callable[..., Any]] = {}


class UntraceableError(TypeError):
    """The message completes 'it cannot be traced:'."""


def rule_for(function: Any) -> Callable[..., Any]:
    if function not in RULES:
        raise UntraceableError(f"it calls {function.__name__}")
    return RULES[function]


class Traced(NDArrayOperatorsMixin):
    """The node's elements, in C order."""

    dtype = np.dtype(float)

    def __init__(self, node: Node, shape: tuple[int, ...], is_condition: bool = False) -> None:
        self.node = node
        self.shape = shape
        self.is_condition = is_condition  # Its elements are 0 or 1, and stand for booleans.

    @staticmethod
    def variables(n: int) -> "Traced":
        return Traced(Node.variables(n), (n,))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def T(self) -> "Traced":
        return self.transpose()

    def positions(self) -> NDArray[np.int64]:
        return np.arange(self.size).reshape(self.shape)

    def at(self, positions: Any) -> "Traced":
        return Traced(self.node.take(np.ravel(positions)), np.shape(positions), self.is_condition)

    def spread(self, shape: tuple[int, ...]) -> Node:
        return (
            self.node
            if shape == self.shape
            else self.at(np.broadcast_to(self.positions(), shape)).node
        )

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a number has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator["Traced"]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> "Traced":
        if any(isinstance(part, Traced) for part in (key if isinstance(key, tuple) else [key])):
            raise UntraceableError("it picks elements by their values")
        if type(key) is int and self.ndim == 1:  # A loop over x must not take quadratic time.
            return self.at(range(self.size)[key])
        return self.at(self.positions()[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        both, (positions, new) = joined([self, value])
        positions[key] = new
        self.node = both.at(positions).node

    def __bool__(self) -> NoReturn:
        raise UntraceableError("it branches on a value")

    def __float__(self) -> NoReturn:
        raise UntraceableError("it needs a plain number, as math.sin does and numpy.sin does not")

    __int__ = __index__ = __float__

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.object_]:
        if dtype is not None and np.dtype(dtype) != object:
            raise UntraceableError("it converts x to plain numbers")
        # A sparse matrix leaves a product to its other operand only if that looks like no array.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse"):
            return np.array(None)
        elements = np.empty(self.size, dtype=object)
        for i in range(self.size):
            elements[i] = self.at(i)
        return elements.reshape(self.shape)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        (out,) = keywords.pop("out", (None,))
        if method != "__call__" or keywords:
            raise UntraceableError(f"it calls {ufunc.__name__}.{method} with {list(keywords)}")
        result = rule_for(ufunc)(*inputs)
        if not isinstance(out, Traced) or out.ndim == 0:  # NumPy's numbers never change in place.
            return result
        out.node = result.spread(out.shape)
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        return rule_for(function)(*args, **keywords)

    def __rmatmul__(self, other: Any) -> Any:
        return RULES[np.matmul](other, self)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """x.sum() is numpy.sum(x). An array of objects finds its elements' functions so, too."""
        function = None if name.startswith("_") else getattr(np, name, None)
        if not callable(function) or function not in RULES:
            raise AttributeError(f"a traced array has no {name}")
        return lambda *args, **keywords: RULES[function](self, *args, **keywords)

    def reshape(self, *shape: Any) -> "Traced":
        return self.at(self.positions().reshape(*shape))

    def transpose(self, *axes: Any) -> "Traced":
        return self.at(self.positions().transpose(*axes))

    def flatten(self) -> "Traced":
        return self.reshape(-1)

    def astype(self, dtype: Any, copy: bool = True) -> "Traced":
        if np.dtype(dtype) != float:
            raise UntraceableError(f"it converts to {np.dtype(dtype)}")
        return Traced(self.node, self.shape)

    def item(self) -> "Traced":
        return self.reshape(())


def lift(value: Any) -> Traced:
    """A number or an array, with or without traced elements."""
    if isinstance(value, Traced):
        return value
    array = np.asarray(value)
    if array.dtype.kind in "biuf":
        return Traced(Node.data(array.astype(float).ravel()), array.shape, array.dtype == bool)
    if array.dtype != object or not all(
        isinstance(e, Traced) or np.isscalar(e) for e in array.flat
    ):
        raise UntraceableError(f"it uses {value!r:.40}, which is not real numbers")
    return joined(list(array.flat))[0].reshape(array.shape)


def joined(values: Sequence[Any]) -> tuple[Traced, list[NDArray[np.int64]]]:
    """All their elements in one vector, and where each one's are."""
    parts = [lift(value) for value in values]
    ends = np.cumsum([part.size for part in parts])
    nodes = [part.node for part in parts]
    while len(nodes) > 1:  # A balanced tree, so that an element is quick to find.
        nodes = [a.join(b) for a, b in zip(nodes[::2], nodes[1::2], strict=False)] + nodes[
            len(nodes) // 2 * 2 :
        ]
    places = [
        np.asarray(part.positions() + end - part.size)
        for part, end in zip(parts, ends, strict=True)
    ]
    return Traced(nodes[0], (int(ends[-1]),)), places
