"""constrained_peers.py SOLVER SECONDS TARGET SEED FILE: Ipopt restarted, or SCIP, on one core.

It prints the seconds that the solver took to a feasible point with a minimised objective at or
below the target, if it got there. Building the model and its derivatives is not counted.
"""

import sys
import time
from importlib import import_module
from typing import Any

import numpy as np
from provers import Model, exported, rows_of, scip_model, values_of

MOST_VIOLATION = 1e-6


def run_ipopt(model: Model, seconds: float, target: float, seed: int) -> float | None:
    """Seed 0 begins at the model's own start. Others are drawn in the bounds, or about that."""
    casadi: Any = import_module("casadi")
    x = casadi.SX.sym("x", len(model["lower"]))
    steps = values_of(model, casadi.vertsplit(x), casadi)
    low, bodies, high = zip(*rows_of(model, casadi.vertsplit(x), steps, sum), strict=True)
    own = {"print_level": 0, "sb": "yes", "max_wall_time": seconds, "bound_relax_factor": 0}
    solver = casadi.nlpsol(
        "peer",
        "ipopt",
        {"x": x, "f": steps[model["root"]], "g": casadi.vertcat(*bodies)},
        {
            "print_time": False,
            "show_eval_warnings": False,
            "ipopt": own | {"constr_viol_tol": 1e-7},
        },
    )
    lower, upper = np.array(model["lower"]), np.array(model["upper"])
    first = np.clip(model["start"], lower, upper)
    reach = np.where(upper - lower < 1e4, np.inf, 2 * np.maximum(1, abs(first)))
    rng, began, start = np.random.default_rng(seed), time.perf_counter(), first
    while time.perf_counter() - began < seconds:
        if seed > 0 or start is not first:
            start = rng.uniform(np.maximum(lower, first - reach), np.minimum(upper, first + reach))
        found = solver(x0=start, lbx=lower, ubx=upper, lbg=low, ubg=high)
        at, start = np.ravel(found["g"]), start.copy()
        if np.all(abs(at - np.clip(at, low, high)) <= MOST_VIOLATION) and found["f"] <= target:
            return time.perf_counter() - began
    return None


def run_scip(model: Model, seconds: float, target: float, _: int) -> float | None:
    solver = scip_model(model)
    solver.setParams({"limits/time": seconds, "limits/primal": target})
    began = time.perf_counter()
    solver.optimize()
    return time.perf_counter() - began if solver.getPrimalbound() <= target else None


PEERS = {"Ipopt": run_ipopt, "SCIP": run_scip}

if __name__ == "__main__":
    name, limit, value, number, path = sys.argv[1:]
    print("\nseconds", PEERS[name](exported(path), float(limit), float(value), int(number)))
