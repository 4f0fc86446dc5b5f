"""Turns a NumPy function into an expression graph, and checks the graph against it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _numpy_rules  # noqa: F401 (it registers its rules)
from ._traced import Traced, UntraceableError, lift

if TYPE_CHECKING:
    from ._feasible_set import Box


def trace(function: Callable[[Any], Any], box: "Box") -> Traced:
    try:
        traced = lift(function(Traced.variables(box.n)))
    except UntraceableError:
        raise
    except Exception as error:
        # NumPy wraps what an element raises.
        if isinstance(error.__cause__, UntraceableError):
            raise error.__cause__ from None
        raise UntraceableError(f"{type(error).__name__}: {error}") from error

    for x in box.sample_points():
        with np.errstate(all="ignore"):
            try:
                expected = np.asarray(function(x.copy()), dtype=float).ravel()
            except ArithmeticError:
                continue
        found = traced.node.evaluate(x)
        # Sums are rounded in different orders, and their terms may cancel.
        slack = 1e-12 * np.abs(np.nan_to_num(traced.node.evaluate(x * 0.5), posinf=0, neginf=0))
        if found.shape != expected.shape or not np.all(
            np.isclose(found, expected, rtol=1e-9, atol=slack, equal_nan=True)
        ):
            raise UntraceableError("its trace gives other values than it does")
    return traced
