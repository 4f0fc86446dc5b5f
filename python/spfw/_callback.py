"""An objective that is called as it is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._core import InputError
from ._feasible_set import Box
from ._types import Vector

STEP = float(np.finfo(float).eps ** (1 / 3))
CALL_WORK = 2000.0  # A Python call, in the arithmetic operations by which a search is budgeted.


@dataclass
class HostObjective:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    jac: Callable[..., Any] | bool | str | None
    box: Box
    calls: int = 0

    @property
    def has_jac(self) -> bool:
        return self.jac is True or callable(self.jac)

    @property
    def derivatives(self) -> str:
        return "jac" if self.has_jac else "finite differences"

    @property
    def work(self) -> tuple[float, float]:
        """Of a value, and of one with its gradient."""
        return CALL_WORK, CALL_WORK * (2 if self.has_jac else 1 + 2 * self.box.n)

    def call(self, x: Any) -> Any:
        self.calls += 1
        return self.fun(x, *self.args)

    def raw_value(self, x: Any) -> Any:
        reply = self.call(x)
        return reply[0] if self.jac is True else reply

    def value(self, x: Vector) -> float:
        return as_number(self.raw_value(x.copy()))

    def __call__(self, x: Vector, wants_gradient: bool) -> tuple[float, Vector]:
        if not wants_gradient:
            return self.value(x), np.empty(0)
        if self.jac is True:
            value, slopes = self.call(x)
        else:
            value = self.value(x)
            slopes = self.jac(x, *self.args) if callable(self.jac) else self.differences(x, value)
        gradient = np.asarray(slopes, dtype=float).ravel()
        if gradient.size != x.size:
            raise InputError(f"jac gave {gradient.size} numbers for {x.size} variables")
        return as_number(value), gradient

    def differences(self, x: Vector, value: float) -> Vector:
        """The slope of a parabola through three points, all within the bounds."""
        lower, upper = self.box.lower, self.box.upper
        width = upper - lower
        steps = np.minimum(STEP * np.maximum(np.abs(x), np.minimum(width, 1)), width / 4)
        gradient = np.zeros_like(x)
        for i in np.flatnonzero(steps > 0):
            step = steps[i] if x[i] + 2 * steps[i] <= upper[i] else -steps[i]
            centred = lower[i] <= x[i] - step <= upper[i]
            near, far = x.copy(), x.copy()
            near[i] += step
            far[i] += -step if centred else 2 * step
            a, b = self.value(near), self.value(far)
            gradient[i] = (a - b if centred else 4 * a - b - 3 * value) / (2 * step)
        return gradient


def as_number(value: Any) -> float:
    if isinstance(value, float):
        return value
    array = np.asarray(value)
    if array.size != 1 or value is None or np.iscomplexobj(array):
        raise InputError(f"the objective returned {value!r:.60}, but must return one real number")
    return float(array.item())
