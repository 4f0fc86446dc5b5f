"""Runs one side of one case, and prints a line of JSON.

    run.py CASE SIZE spfw|jac|peer|restarted|reference|gradient [SECONDS] [OPTION=VALUE ...]

`jac` hides the formula from the tracer and gives spfw the peer's hand-written gradient.
`restarted` runs the peer from other starts too, until the time is up.
With 0 seconds spfw has no limit; the option `watched=SECONDS` then interrupts it.
`gradient` times one value and gradient: the traced one, that written by hand, and JAX's.
"""

import ast
import contextlib
import importlib
import json
import resource
import sys
import time
import timeit
import warnings

import numpy as np

PEER_MODULES = {
    "scikit-learn": ["sklearn.cluster", "sklearn.decomposition", "sklearn.manifold"],
    "scikit-image": ["skimage.restoration._denoise"],
    "POT": ["ot"],
    "Ipopt": ["casadi"],
}


def violation(problem, x):
    sides = [(each.lb, each.A @ x, each.ub) for each in problem.constraints]
    if problem.bounds is not None:
        sides.append((problem.bounds.lb, x, problem.bounds.ub))
    return max((np.max(np.maximum(low - at, at - high)) for low, at, high in sides), default=0.0)


def by_spfw(problem, seconds, options, with_jac):
    import spfw

    history, watched = [], options.pop("watched", np.inf)

    def note_gain(intermediate_result):
        if not history or intermediate_result.fun < history[-1][1]:
            history.append((round(time.perf_counter() - began, 3), intermediate_result.fun))
        if time.perf_counter() - began > watched:
            raise StopIteration

    def opaque(x):
        return problem.value_and_gradient(np.frombuffer(x.tobytes()))

    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = spfw.minimize(
            opaque if with_jac else problem.fun,
            problem.x0,
            jac=with_jac or None,
            bounds=problem.bounds,
            constraints=problem.constraints,
            callback=note_gain,
            time_limit=seconds or None,
            **options,
        )
    fields = {
        key: result[key]
        for key in ("engine", "reason", "success", "seconds", "nit", "nfev", "fw_gap")
    }
    remarks = sorted({str(each.message) for each in caught})
    return result.x, fields | {"warnings": remarks, "history": history}


def restarted(case, problem, seconds):
    """Other starts are the first one shuffled, or if it is all one number, drawn about that."""
    deadline, rng, first = time.perf_counter() + seconds, np.random.default_rng(2), problem.x0
    best = case.peer(problem, seconds)
    while first is not None and (left := deadline - time.perf_counter()) > 0:
        if np.ptp(first) > 0:
            problem.x0 = rng.permutation(first)
        elif first[0] > 0:
            problem.x0 = rng.exponential(first)
        else:
            problem.x0 = 0.01 * rng.normal(size=first.size)
        if problem.bounds is not None:
            problem.x0 = np.clip(problem.x0, problem.bounds.lb, problem.bounds.ub)
        problem.data["seed"] = rng.integers(2**31)
        x = case.peer(problem, left)
        if violation(problem, x) < 1e-6 and problem.fun(x) < problem.fun(best):
            best = x
    return best


def gradient_seconds(case, problem):
    from spfw import _core
    from spfw._tracing.trace import record

    def seconds(function):
        function(x)
        return min(timeit.repeat(lambda: function(x), number=3, repeat=5)) / 3

    x = (
        problem.x0
        if problem.x0 is not None
        else np.random.default_rng(1).random(problem.bounds.lb.size)
    )
    traced = _core.Values(record(problem.fun, x.size, translates=True).node, x.size)
    times = {"spfw": seconds(traced.gradient), "numpy": seconds(problem.value_and_gradient)}
    with contextlib.suppress(Exception):  # It may not be installed, and takes no SciPy function.
        import jax

        jax.config.update("jax_enable_x64", True)
        case.np = jax.numpy
        compiled = jax.jit(jax.value_and_grad(problem.fun))
        times["jax"] = seconds(lambda x: jax.block_until_ready(compiled(x)))
    return times


def main(name, size, side, seconds="10", *words):
    case = importlib.import_module(name)
    problem = case.build(case.SIZES[size] if size in case.SIZES else ast.literal_eval(size), seed=1)
    options = {key: ast.literal_eval(value) for key, value in (word.split("=") for word in words)}
    line = {"case": name, "size": size, "side": side, "limit": float(seconds), "options": options}
    for word, modules in PEER_MODULES.items():  # Imports are not timed.
        for module in modules if side in ("peer", "restarted") and word in case.PEER else []:
            importlib.import_module(module)
    if side in ("spfw", "jac"):
        importlib.import_module("spfw")
    began, x = time.perf_counter(), None
    try:
        if side == "reference":
            line["fun"] = problem.reference()
        elif side == "gradient":
            line |= gradient_seconds(case, problem) if problem.value_and_gradient else {}
        elif side == "peer":
            x = case.peer(problem, float(seconds))
        elif side == "restarted":
            x = restarted(case, problem, float(seconds))
        else:
            x, fields = by_spfw(problem, float(seconds), options, side == "jac")
            line |= fields
    except Exception as error:
        line["error"] = f"{type(error).__name__}: {error}"
    line["wall"] = round(time.perf_counter() - began, 3)
    line["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    if x is not None:
        line |= {"n": x.size, "fun": problem.fun(x), "violation": violation(problem, x)}
    print(json.dumps(line, default=float))


if __name__ == "__main__":
    main(*sys.argv[1:])
