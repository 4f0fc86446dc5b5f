"""provers.py SOLVER SECONDS GAP MODEL...: runs another solver that proves its answer.

It prints the seconds that the solver took, not counting the building of its model, if it closed the
gap. Solvers can crash or overrun, so each run is a process of its own.
"""

import json
import math
import operator
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import Any

from common import BUILD

Model = Mapping[str, Any]
ARITHMETIC = {"add", "sub", "mul", "truediv", "pow"}
# MAiNGO takes no variable without bounds.
FAR = 1e6


def values_of(model: Model, x: list[Any], library: Any) -> list[Any]:
    values: list[Any] = []
    for name, a, b, constant in model["steps"]:
        if name == "input":
            values.append(x[a] if a < len(x) else values[model["sums"][a - len(x)]])
        elif name == "constant":
            values.append(constant)
        elif name in ARITHMETIC:
            is_whole = name == "pow" and float(constant).is_integer()
            second = values[b] if b >= 0 else int(constant) if is_whole else float(constant)
            values.append(getattr(operator, name)(values[a], second))
        elif name in ("fmin", "fmax"):
            values.append(getattr(library, name)(values[a], values[b] if b >= 0 else constant))
        else:
            own: dict[str, Callable[[Any], Any]] = {
                "neg": operator.neg,
                "abs": getattr(library, "fabs", getattr(library, "abs", abs)),
                "tan": getattr(library, "tan", lambda u: library.sin(u) / library.cos(u)),
            }
            function = math if isinstance(values[a], float | int) else library
            values.append((own.get(name) or getattr(function, name))(values[a]))
    return values


def exported(*model: object) -> Model:
    text = subprocess.check_output([BUILD / "export_steps", *map(str, model)], text=True)
    found: Model = json.loads(re.sub(r"\binf\b", "Infinity", text))
    return found


def rows_of(
    model: Model, x: list[Any], steps: list[Any], total: Any
) -> Iterator[tuple[float, Any, float]]:
    bodies = [steps[k] for k in model["outputs"]]
    yield from zip(model["output_lower"], bodies, model["output_upper"], strict=True)
    starts, columns, values = model["starts"], model["columns"], model["values"]
    for r, (low, high) in enumerate(zip(model["row_lower"], model["row_upper"], strict=True)):
        if entries := range(starts[r], starts[r + 1]):
            yield low, total(float(values[k]) * x[columns[k]] for k in entries), high


def scip_model(model: Model) -> Any:
    scip: Any = import_module("pyscipopt")
    solver = scip.Model()
    solver.hideOutput()
    ends = zip(model["lower"], model["upper"], strict=True)
    x = [solver.addVar(lb=max(low, -1e20), ub=min(high, 1e20)) for low, high in ends]
    # As general expressions, which are not multiplied out.
    steps = values_of(model, [scip.scip.buildGenExprObj(each) for each in x], scip)
    for low, body, high in rows_of(model, x, steps, scip.quicksum):
        solver.addCons(scip.ExprCons(body, max(low, -1e20), min(high, 1e20)))
    value = solver.addVar(lb=None)
    solver.addCons(steps[model["root"]] - value <= 0)
    solver.setObjective(value)
    return solver


def run_scip(model: Model, seconds: float, gap: float) -> float | None:
    solver = scip_model(model)
    solver.setParams({"limits/time": seconds, "limits/gap": gap, "limits/absgap": gap})
    began = time.perf_counter()
    solver.optimize()
    return time.perf_counter() - began if solver.getStatus() in ("optimal", "gaplimit") else None


def run_maingo(model: Model, seconds: float, gap: float) -> float | None:
    maingo: Any = import_module("maingopy")

    def get_variables(_: Any) -> list[Any]:
        return [
            maingo.OptimizationVariable(maingo.Bounds(max(low, -FAR), min(high, FAR)))
            for low, high in zip(model["lower"], model["upper"], strict=True)
        ]

    def evaluate(_: Any, x: list[Any]) -> Any:
        result = maingo.EvaluationContainer()
        steps = values_of(model, x, maingo)
        result.objective = steps[model["root"]]
        rows = list(rows_of(model, x, steps, sum))
        result.eq = [body - low for low, body, high in rows if low == high]
        result.ineq = [body - high for low, body, high in rows if low < high < math.inf] + [
            low - body for low, body, high in rows if -math.inf < low < high
        ]
        return result

    methods = {"get_variables": get_variables, "evaluate": evaluate}
    problem = type("Problem", (maingo.MAiNGOmodel,), methods)()
    solver = maingo.MAiNGO(problem)
    options = {"epsilonA": gap, "epsilonR": gap, "maxTime": max(seconds, 10)}
    for name, value in (options | {"loggingDestination": 0, "writeResultFile": 0}).items():
        solver.set_option(name, value)
    began = time.perf_counter()
    status = solver.solve()
    return time.perf_counter() - began if status == maingo.GLOBALLY_OPTIMAL else None


PROVERS = {"SCIP": run_scip, "MAiNGO": run_maingo}

if __name__ == "__main__":
    seconds, gap = map(float, sys.argv[2:4])
    print("\nseconds", PROVERS[sys.argv[1]](exported(*sys.argv[4:]), seconds, gap))
