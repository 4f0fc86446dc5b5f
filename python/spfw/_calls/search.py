"""A search by calls: a wide stage, a last descent, and a result whatever ends them."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._progress import ProgressBar
from .._result import Result
from .._run import Callback, Interrupted, as_progress_hook, run
from .._types import Vector
from .budget import LEAST_GRADIENTS, Budget, Spent
from .interior import rows_of
from .objective import HostObjective
from .scout import scout, suits_scout

# Options that speak of chains, which only the native search has.
OF_CHAINS = {
    "chains",
    "iterations",
    "checkpoint",
    "minima",
    "a_hat",
    "a_hat_range",
    "k_sto",
    "line_search",
}
SHARE_OF_WIDE_SEARCH = 0.9
PATIENCE_WITH_MAXFEV = 30
GRACE = 1.02  # The native search has this much of its time limit to end in good order.


def feasibility(lower: Vector, matrix: Any, upper: Vector) -> Callable[[Vector], bool]:
    sizes = abs(matrix)

    def is_feasible(x: Vector) -> bool:
        activity, slack = matrix @ x, 1e-10 * (sizes @ abs(x))
        return bool(np.all((lower - slack <= activity) & (activity <= upper + slack)))

    return is_feasible


@dataclass
class SearchByCalls:
    problem: _core.Problem
    objective: HostObjective
    options: dict[str, Any]
    callback: Callback | None
    maxfev: float
    moves: int = 0

    def run(self, known: list[tuple[Vector, float]]) -> Result:
        """`known` has the points at which the function has been called, and its values."""
        budget, options = self.objective.budget, self.options
        options["threads"] = 1
        if options.get("device", "auto") == "auto":
            options["device"] = "cpu"
        is_free = options.get("method", "auto") == "auto" and not OF_CHAINS & options.keys()
        budget.most_calls = self.maxfev
        budget.most_seconds = GRACE * budget.clock.limit
        lower, matrix, upper = rows_of(self.problem, self.objective.box.n)
        if has_rows := lower.size > 0:
            budget.is_feasible = feasibility(lower, matrix, upper)
        if has_rows and not self.problem.is_polyhedral:
            budget.is_feasible = lambda x: self.problem.violation(x) <= 1e-9
        for x, value in known:
            if math.isfinite(value) and budget.is_feasible(x):
                budget.note(x, value)
        if not has_rows and not self.problem.is_polyhedral:
            # Of an oracle's set, only the points of a descent are known to be in it.
            has_rows, budget.is_feasible = True, lambda x: x is self.objective.descended_to
        if is_free and self.maxfev == math.inf and "time_limit" not in options:
            per_gradient = 1 if self.objective.has_jac else self.objective.box.n + 1
            budget.least_calls = LEAST_GRADIENTS * per_gradient
        with ProgressBar() as bar:
            if bar.stream:
                budget.on_call = lambda: bar.show(
                    budget.best, budget.part_used, f"{budget.calls:,} calls"
                )
            try:
                return self.counted(self.in_stages(has_rows) if is_free else self.natively(options))
            except Spent as end:
                return self.counted(self.as_it_stands(end))
            except Interrupted:
                raise
            except KeyboardInterrupt:
                raise Interrupted(self.counted(self.as_it_stands(Spent("interrupted")))) from None
            finally:
                # The problem holds the budget where the garbage collector cannot see it.
                budget.is_feasible = Budget().is_feasible

    def in_stages(self, has_rows: bool) -> Result:
        budget = self.objective.budget
        budget.share, end = SHARE_OF_WIDE_SEARCH, Spent("converged")
        try:
            if has_rows or not suits_scout(self.objective.box):
                budget.most_seconds /= budget.share  # That search ends with a descent of its own.
                return self.natively(self.options)
            self.scout()
        except Spent as spent:
            end = spent
        budget.share, budget.most_seconds = 1, GRACE * budget.clock.limit
        if end.reason != "interrupted":
            with suppress(Spent):
                result = self.natively(self.from_best() | {"k_sto": 0, "iterations": 3})
                is_own = result.x is None or result.reason in ("interrupted", "target_reached")
                return result if is_own else result.ended(end.reason, end.message)
        raise Spent("target_reached") if budget.best <= budget.target else end

    def scout(self) -> None:
        budget, options = self.objective.budget, self.options
        # So that a bad option is refused before the calls are spent.
        self.as_it_stands(Spent("converged"))
        budget.target = options.get("target", -math.inf)
        hook = self.callback and as_progress_hook(self.callback)

        def after_move() -> None:
            self.moves += 1
            if hook and budget.best_x is not None:
                fields = {"x": budget.best_x.copy(), "fun": budget.best, "seconds": budget.seconds}
                counts = {
                    "nit": self.moves,
                    "nfev": budget.calls,
                    "chains_started": 1,
                    "chains_running": 1,
                }
                if not hook(fields | counts | {"bound": None}):
                    raise Spent("interrupted")

        patience = 1.0 if self.maxfev == math.inf else PATIENCE_WITH_MAXFEV
        if "time_limit" in options:
            patience = math.inf
        scout(
            self.objective,
            options.get("seed", 1),
            options.get("start") == "given",
            patience,
            after_move,
        )

    def natively(self, options: dict[str, Any]) -> Result:
        self.problem.set_callback(self.objective, *self.objective.work)
        options = self.objective.budget.clock.with_time_left(options)
        return run(self.problem, options, self.callback, shows_progress=False)

    def from_best(self) -> dict[str, Any]:
        options = {
            name: self.options[name] for name in self.options.keys() - OF_CHAINS - {"resume"}
        }
        if (x := self.objective.budget.best_x) is not None:
            self.problem.set_start(x)
            options["start"] = "given"
        return options | {"chains": 1, "method": "auto"}

    def as_it_stands(self, end: Spent) -> Result:
        """The result at the best point, with no further call. So nothing is known of its slopes."""
        budget = self.objective.budget
        value = budget.best if budget.has_searched else 0
        self.problem.set_callback(lambda x, _: (value, 0 * x), 1, 1)
        result = run(self.problem, self.from_best() | {"iterations": 0}, None, warns=False)
        result.update(fw_gap=math.nan, multipliers=result.multipliers * math.nan)
        return result if result.x is None else result.ended(end.reason, end.message)

    def counted(self, result: Result) -> Result:
        result.update(nit=result.nit + self.moves)
        return result
