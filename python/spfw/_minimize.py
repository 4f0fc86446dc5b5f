import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from . import _core
from ._box import Box
from ._calls.budget import Budget, Spent
from ._calls.function import Function, check_workers, spread_over
from ._calls.interior import Interior
from ._calls.objective import HostObjective
from ._calls.rows import checked_oracle
from ._calls.search import SearchByCalls
from ._clock import Clock
from ._constraints import Constraints, as_list, holds_at, keeps_feasible
from ._result import Result
from ._run import Callback, Interrupted, in_plain_types, run, warn
from ._scipy_options import own_options
from ._tracing.failures import UntraceableError
from ._tracing.trace import trace


@dataclass
class Search:
    problem: _core.Problem
    objective: HostObjective
    constraints: Constraints
    options: dict[str, Any]
    callback: Callback | None

    def take_own_values(self, result: OptimizeResult) -> list[tuple[float, float]]:
        """Gives each point the user's own value. Returns the search's values beside those."""
        pairs = []
        for found in [result, *result.get("minima", ())] if result.x is not None else []:
            inside = self.objective.admitted(found.x)
            found["x"] = found.x if inside is None else inside
            for stand_in in self.constraints.stand_ins:
                stand_in.check(found.x)
            with np.errstate(all="ignore"):
                pairs.append((found.fun, self.objective.own_value(found.x)))
            found["fun"] = pairs[-1][1]
        result["multipliers"] = self.constraints.own_multipliers(result["multipliers"])
        return pairs

    def run(self, search: Callable[[], Result]) -> tuple[Result, list[tuple[float, float]]]:
        try:
            result = search()
        except Interrupted as stop:
            self.take_own_values(stop.result)
            stop.result.unless_not_finite()
            raise
        return result, self.take_own_values(result)

    def by_trace(self, samples: list[Any]) -> OptimizeResult:
        objective, clock = self.objective, self.objective.budget.clock
        reach = objective.box if samples and objective.interior is None else None
        traced = trace(objective.raw_value, objective.box.n, samples, reach, clock)
        if traced.result.size != 1:
            shape = traced.result.shape
            raise _core.InputError(f"the objective has shape {shape}, but must be one number")
        self.problem.set_objective(traced.result.node)
        options = clock.with_time_left(self.options)
        result, pairs = self.run(lambda: run(self.problem, options, self.callback))
        for searched, own in pairs:
            if traced.agrees(searched, np.array([own])) or result.get("reason") == "interrupted":
                continue
            # The file has the search of the trace.
            self.options.update(checkpoint=None, resume=None)
            raise UntraceableError(f"its trace gives {searched} at the point found, and it {own}")
        return result

    def by_calls(
        self, maxfev: float, workers: Any, known: list[tuple[Any, float]]
    ) -> OptimizeResult:
        options = in_plain_types(self.options)
        search = SearchByCalls(self.problem, self.objective, options, self.callback, maxfev)
        with spread_over(workers, self.objective.function) as self.objective.workers:
            result, _ = self.run(lambda: search.run(known))
        result["nfev"] = self.objective.budget.calls
        return result.unless_not_finite()

    def at_the_start(self, constraints: list[Any], end: Spent) -> OptimizeResult:
        """The time ran out before the rows were known."""
        box, x = self.objective.box, self.objective.box.centre
        (only_x := _core.Problem.box(x, x)).set_start(x)
        result = SearchByCalls(only_x, self.objective, self.options, None, 0).as_it_stands(end)
        if box.start is not None and all(holds_at(x, *each) for each in enumerate(constraints)):
            result["fun"] = self.objective.own_value(x)
        else:
            result.update(x=None, fun=math.nan, maxcv=math.nan)
        result["seconds"] = self.objective.budget.seconds
        return result.ended(end.reason, end.message).unless_not_finite()


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike | None = None,
    args: tuple[Any, ...] = (),
    method: str | None = None,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: object = None,
    hessp: object = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callback | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    oracle: Callable[[Any], ArrayLike] | None = None,
    **keywords: Any,
) -> OptimizeResult:
    """Search for the global minimum of fun(x, *args) under bounds and constraints.

    The arguments are those of scipy.optimize.minimize, whose `method` this can be. `x0` is optional
    if the bounds or constraints give the size. spfw.Options lists the other keywords, which may
    also stand in `options`. With `oracle`, a function from a gradient to the vertex that minimises
    its product with it, the set is the convex hull of those vertices, and x0 must be in it.

    A NumPy formula is traced once, and then runs natively with exact derivatives. Any other
    function is called as it is, with `jac` or finite differences, and a warning says why. For such
    a function `maxfev`, `vectorized` and `workers` are as in SciPy's global optimisers.
    docs/python.md describes the options and the result.
    """
    clock = Clock()
    if type(fun).__name__ == "MemoizeJac":  # SciPy's wrapper for jac=True would keep the trace.
        fun, jac = vars(fun)["fun"], True
    named = {"method": method, "hess": hess, "hessp": hessp, "tol": tol}
    own, remarks = own_options(keywords | named, options or {})
    clock.take_limit(own)
    for remark in remarks:
        warn(remark)
    shows_result, is_vectorized = own.pop("disp", False), own.pop("vectorized", False)
    of_calls = sorted(own.keys() & {"maxfev", "workers"})
    maxfev, workers = own.pop("maxfev", math.inf), own.pop("workers", 1)
    check_workers(workers)
    if not (isinstance(maxfev, Real) and float(maxfev) >= 0):
        raise _core.InputError(f"maxfev is {maxfev!r}, but must be a number of calls")

    constraints = as_list(constraints)
    box = Box.of(bounds, x0, constraints)
    problem = _core.Problem.box(box.lower, box.upper)
    if box.start is not None:
        problem.set_start(box.start)
        own.setdefault("start", "given")
    function = Function(
        fun, args if isinstance(args, tuple) else (args,), jac is True, is_vectorized
    )
    objective = HostObjective(function, jac, box, budget=Budget(clock=clock))
    search = Search(problem, objective, Constraints(), own, callback)
    try:
        for number, each in enumerate(constraints):
            search.constraints.add(problem, number, each, box, clock)
    except Spent as end:
        return search.at_the_start(constraints, end)
    if oracle is not None:
        problem.set_oracle(checked_oracle(oracle))
    if search.constraints.are_called:
        own["threads"] = 1
    samples = box.sample_points()
    if keeps := keeps_feasible(constraints):
        if not problem.is_polyhedral:
            raise _core.InputError("keep_feasible needs all the constraints to be linear")
        objective.interior = Interior.of(problem, box)
        samples = objective.interior.sample_points() if objective.interior else []

    try:
        result = search.by_trace(samples)
    except UntraceableError as failure:
        cause = str(failure)
    else:
        cause = ""
        if of_calls:
            warn(f"the objective was traced, so these have no effect: {', '.join(of_calls)}")
    if cause:
        # A plain bug shows as itself, not as a warning.
        first = samples[:1] if keeps or box.start is None else [box.centre]
        known = [(x, objective.own_value(x)) for x in first]
        derivatives = "jac" if objective.has_jac else "finite differences"
        warn(
            f"the objective runs as a slow Python callback, with {derivatives}, "
            f"because it cannot be traced: {cause}"
        )
        result = search.by_calls(float(maxfev), workers, known if box.start is not None else [])
    result["seconds"] = clock.seconds
    if shows_result:
        print(f"spfw: {result.message}; value {result.fun}, {result.nfev} evaluations")
    return result
