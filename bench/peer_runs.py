"""One run of another solver, on one core."""

import math
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyscipopt  # type: ignore[import-untyped,unused-ignore]
import scipy.optimize
from common import BUILD
from exported import Exported, Vector

NATIVE = {"NLopt MLSL": "mlsl", "NLopt multistart": "multistart", "pagmo MBH": "mbh"}
optimize: Any = scipy.optimize


class Run(NamedTuple):
    value: float  # The best feasible one, minimised.
    seconds: float


class Finished(BaseException):
    """SciPy passes it through."""


class Watched:
    """An objective that notes every evaluation, and ends the run at the target or the time."""

    def __init__(self, problem: Exported, target: float, seconds: float) -> None:
        self.problem, self.target = problem, target
        self.best = math.inf
        self.deadline = time.perf_counter() + seconds

    def check_time(self, *_: object, **__: object) -> None:
        if self.best <= self.target or time.perf_counter() > self.deadline:
            raise Finished

    def value(self, x: Vector, gradient: Vector | None = None) -> float:
        value = self.problem.value(x, gradient)
        if value < self.best and self.problem.holds(x):
            self.best = value
        self.check_time()
        return value if math.isfinite(value) else 1e300

    def with_gradient(self, x: Vector) -> tuple[float, Vector]:
        gradient = np.empty(self.problem.n)
        return self.value(x, gradient), gradient

    def rows(self) -> list[Any]:
        p = self.problem
        equal = p.row_lower == p.row_upper
        return [
            optimize.LinearConstraint(p.rows[k], p.row_lower[k], p.row_upper[k])
            for k in (equal, ~equal)
            if k.any()
        ]

    def local_search(self) -> dict[str, Any]:
        bounds = optimize.Bounds(self.problem.lower, self.problem.upper)
        if self.problem.rows.size == 0:
            return {
                "method": "L-BFGS-B",
                "bounds": bounds,
                "options": {"ftol": 1e-12, "gtol": 1e-8},
            }
        return {
            "method": "SLSQP",
            "bounds": bounds,
            "constraints": self.rows(),
            "options": {"ftol": 1e-10, "maxiter": 1000},
        }


def dual_annealing(watched: Watched, random: np.random.Generator) -> None:
    lower, upper = watched.problem.box
    local = watched.local_search() | {"jac": lambda x: watched.with_gradient(x)[1]}
    bounds = optimize.Bounds(lower, np.maximum(upper, lower + 1e-12 * (1 + np.abs(lower))))
    optimize.dual_annealing(watched.value, bounds, minimizer_kwargs=local, rng=random)


def basinhopping(watched: Watched, random: np.random.Generator) -> None:
    lower, upper = watched.problem.box
    step = max(0.1 * float(np.median(np.minimum(upper - lower, 20))), 1e-3)
    local = watched.local_search() | {"jac": True}
    optimize.basinhopping(
        watched.with_gradient,
        random.uniform(lower, upper),
        1000,
        stepsize=step,
        minimizer_kwargs=local,
        rng=random,
    )


def differential_evolution(watched: Watched, random: np.random.Generator) -> None:
    lower, upper = watched.problem.box
    # Its own 15 n members would take the whole time to draw where n is large.
    members = random.uniform(lower, upper, (min(15 * lower.size, 100), lower.size))
    bounds = optimize.Bounds(lower, upper)
    found = optimize.differential_evolution(
        watched.value,
        bounds,
        init=members,
        constraints=watched.rows(),
        callback=watched.check_time,
        polish=False,
        rng=random,
    )
    optimize.minimize(watched.with_gradient, found.x, jac=True, **watched.local_search())


SCIPY: dict[str, Callable[[Watched, np.random.Generator], None]] = {
    f"SciPy {method.__name__}": method
    for method in (dual_annealing, basinhopping, differential_evolution)
}
PEERS = [*NATIVE, *SCIPY, "SCIP"]


def run_scip(problem: Exported, seed: int, target: float, seconds: float) -> Run:
    """Building the model is not timed."""
    scip: Any = pyscipopt
    model = scip.Model()
    model.hideOutput()
    x = [model.addVar(lb=low, ub=high) for low, high in zip(*problem.box, strict=True)]

    def dot(coefficients: Vector) -> Any:
        return scip.quicksum(coefficients[i] * x[i] for i in np.flatnonzero(coefficients))

    for row, low, high in zip(problem.rows, problem.row_lower, problem.row_upper, strict=True):
        model.addCons(scip.ExprCons(dot(row), max(low, -1e20), min(high, 1e20)))
    q = problem.read("hessian", problem.n**2).reshape(problem.n, problem.n)
    upper_half = np.triu(q) - 0.5 * np.diag(np.diag(q))
    value = model.addVar(lb=None)
    quadratic = scip.quicksum(v * dot(row) for v, row in zip(x, upper_half, strict=True))
    model.addCons(
        quadratic + dot(problem.read("linear", problem.n)) + problem.raw.constant <= value
    )
    model.setObjective(value)
    model.setHeuristics(scip.SCIP_PARAMSETTING.AGGRESSIVE)
    model.setParams(
        {"limits/time": seconds, "limits/primal": target, "randomization/randomseedshift": seed}
    )
    began = time.perf_counter()
    model.optimize()
    return Run(model.getObjVal() if model.getNSols() else math.inf, time.perf_counter() - began)


def applies(peer: str, problem: Exported) -> bool:
    if peer == "SCIP":
        return bool(problem.raw.hessian)
    return problem.rows.size == 0 or peer not in ("NLopt MLSL", "SciPy dual_annealing")


def run_peer(peer: str, library: Path, seed: int, target: float, seconds: float) -> Run:
    if peer in NATIVE:
        command = [
            str(word)
            for word in (BUILD / "native_peer", NATIVE[peer], library, seed, target, seconds)
        ]
        try:
            return Run(
                *map(float, subprocess.check_output(command, timeout=2 * seconds + 1).split())
            )
        except subprocess.SubprocessError:
            return Run(math.inf, seconds)
    problem = Exported(library)
    if peer == "SCIP":
        return run_scip(problem, seed, target, seconds)
    if problem.rows.size > 1e6:
        return Run(math.inf, seconds)  # SLSQP would take minutes, and cannot be stopped in a step.
    began, random = time.perf_counter(), np.random.default_rng(seed)
    watched = Watched(problem, target, seconds)
    with warnings.catch_warnings(action="ignore"), suppress(Finished):
        while True:
            try:
                SCIPY[peer](watched, random)
            except (ValueError, ArithmeticError) as error:
                print(f"{peer} starts again on {library.name}: {error}", file=sys.stderr)
            watched.check_time()
    return Run(watched.best, time.perf_counter() - began)
