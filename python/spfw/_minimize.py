import warnings
from collections.abc import Callable
from typing import Any, Unpack

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from . import _core
from ._callback import HostObjective
from ._feasible_set import Box, add_constraints
from ._run import Callback, SolverWarning, run
from ._trace import trace
from ._traced import UntraceableError
from ._types import Options


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike | None = None,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    jac: Callable[..., Any] | bool | str | None = None,
    callback: Callback | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    hess: object = None,
    hessp: object = None,
    disp: object = None,
    **options: Unpack[Options],
) -> OptimizeResult:
    """Search for the global minimum of fun(x, *args) under bounds and linear constraints.

    The arguments are those of scipy.optimize.minimize, whose `method` this can be; `hess`, `hessp`
    and `disp` are not used. `x0` is optional if the bounds or constraints give the size.

    A NumPy formula is traced once, and then runs natively with exact derivatives. Any other
    function is called as it is, with `jac` or finite differences, and a warning says why.
    docs/python.md describes the options and the result.
    """
    if type(fun).__name__ == "MemoizeJac":  # SciPy's wrapper for jac=True would keep the trace.
        fun, jac = vars(fun)["fun"], True
    box = Box.of(bounds, x0, constraints)
    problem = _core.Problem.box(box.lower, box.upper)
    if box.start is not None:
        problem.set_start(box.start)
        options.setdefault("start", "given")
    add_constraints(problem, constraints, box)
    if tol is not None:
        options.setdefault("tolerance", tol)
    if maxiter is not None:
        options.setdefault("iterations", maxiter)

    objective = HostObjective(fun, args if isinstance(args, tuple) else (args,), jac, box)
    try:
        traced = trace(objective.raw_value, box)
    except UntraceableError as cause:
        objective.value(box.sample_points()[0])  # A plain bug shows as itself, not as a warning.
        warnings.warn(
            f"the objective runs as a slow Python callback, with {objective.derivatives}, "
            f"because it cannot be traced: {cause}",
            SolverWarning,
            stacklevel=2,
        )
        problem.set_callback(objective, *objective.work)
        options["threads"] = 1
        if options.get("device", "auto") == "auto":
            options["device"] = "cpu"
        result = run(problem, options, callback)
        result["nfev"] = objective.calls
        return result
    if traced.size != 1:
        raise _core.InputError(f"the objective has shape {traced.shape}, but must be one number")
    problem.set_objective(traced.node)
    return run(problem, options, callback)
