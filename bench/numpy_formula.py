"""Problem 19 from a NumPy lambda, against the built-in, with the installed package."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import spfw
from scipy.optimize import Bounds, OptimizeResult

N = 100_000


def iteration_seconds(solve: Callable[..., OptimizeResult]) -> float:
    def seconds(iterations: int) -> float:
        return min(float(solve(iterations=iterations, device="cpu")["seconds"]) for _ in range(5))

    return (seconds(8) - seconds(0)) / 8


def main() -> int:
    traced = partial(
        spfw.minimize,
        lambda x: np.sum(x**2 - 0.1 * np.cos(5 * np.pi * x)),
        bounds=Bounds(-np.ones(N), 1),
    )
    error = abs(traced()["fun"] + 0.1 * N)
    ratio = iteration_seconds(traced) / iteration_seconds(partial(spfw.solve, "paper19", n=N))
    print(f"{error:.1g} from the optimum; {ratio:.2f} times the built-in's time an iteration")
    return 0 if error <= 1e-6 and ratio <= 2 else 1


if __name__ == "__main__":
    sys.exit(main())
