"""SciPy's ways to write bounds and constraints."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ._core import InputError, Node, Problem
from ._trace import trace
from ._traced import Traced, UntraceableError
from ._types import Vector


@dataclass
class Box:
    lower: Vector
    upper: Vector
    start: Vector | None

    @classmethod
    def of(cls, bounds: Any, x0: ArrayLike | None, constraints: Any) -> Self:
        start = None if x0 is None else np.atleast_1d(np.array(x0, dtype=float))
        if start is not None and start.ndim != 1:
            raise InputError(f"x0 has shape {start.shape}, but must be a vector")
        lower, upper = read_bounds(bounds)
        sizes = {} if start is None else {"x0": start.size}
        for number, each in enumerate(as_list(constraints)):
            if isinstance(each, LinearConstraint):
                sizes[f"constraint {number}"] = vars(each)["A"].shape[1]
        if lower.size != 1 or (bounds is not None and not sizes):
            sizes["the bounds"] = lower.size
        if not sizes:
            raise InputError("the number of variables is unknown: give x0 or bounds")
        if len(set(sizes.values())) > 1:
            found = ", ".join(f"{size} in {name}" for name, size in sizes.items())
            raise InputError(f"the numbers of variables differ: {found}")
        n = max(sizes.values())
        return cls(np.broadcast_to(lower, n).copy(), np.broadcast_to(upper, n).copy(), start)

    @property
    def n(self) -> int:
        return self.lower.size

    def sample_points(self) -> list[Vector]:
        """The start, and points near it and far from it. They are the same on every call."""
        centre = np.clip(0 if self.start is None else self.start, self.lower, self.upper)
        random = np.random.default_rng(0)
        points = [] if self.start is None else [centre]
        for reach in (1, 1, 10):
            points.append(
                random.uniform(
                    np.maximum(self.lower, centre - reach), np.minimum(self.upper, centre + reach)
                )
            )
        if np.all(self.upper - self.lower < 1e10):
            points.append(random.uniform(self.lower, self.upper))
        return points


def read_bounds(bounds: Any) -> tuple[Vector, Vector]:
    if bounds is None:
        bounds = Bounds()
    if isinstance(bounds, Bounds):
        pairs = np.stack(np.broadcast_arrays(bounds.lb, bounds.ub), axis=-1)
    else:
        pairs = np.array(bounds if isinstance(bounds, np.ndarray) else list(bounds), dtype=object)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError("bounds must be a Bounds, or a list of (lower, upper) pairs")
    if pairs.dtype == object:
        pairs = np.where(np.equal(pairs, np.array(None)), [-np.inf, np.inf], pairs)
    return pairs[:, 0].astype(float), pairs[:, 1].astype(float)


def as_list(constraints: Any) -> list[Any]:
    if isinstance(constraints, LinearConstraint | NonlinearConstraint | dict):
        return [constraints]
    return list(constraints or ())


def read_constraint(each: Any, box: Box) -> tuple[ArrayLike, Traced, ArrayLike]:
    if isinstance(each, LinearConstraint):
        return each.lb, Traced.variables(box.n).__rmatmul__(each.A), each.ub
    if isinstance(each, NonlinearConstraint):
        return each.lb, trace(each.fun, box), each.ub
    if not isinstance(each, dict) or each.get("type") not in ("eq", "ineq") or "fun" not in each:
        raise InputError("it must be a LinearConstraint, or a dict with a type and a fun")
    body = trace(lambda x: each["fun"](x, *each.get("args", ())), box)
    return 0, body, 0 if each["type"] == "eq" else np.inf


def add_constraints(problem: Problem, constraints: Any, box: Box) -> None:
    """A constraint that is written as a function is taken if its trace is linear."""
    for number, each in enumerate(as_list(constraints)):
        try:
            lower, body, upper = read_constraint(each, box)
            low, high = (
                Node.data(np.asarray(side, dtype=float).ravel()) for side in (lower, upper)
            )
            problem.add_rows(low, body.node, high)
        except UntraceableError as cause:
            raise InputError(
                f"constraints[{number}] cannot be traced ({cause}); use a LinearConstraint"
            ) from cause
        except InputError as cause:
            raise InputError(f"constraints[{number}]: {cause}") from None
