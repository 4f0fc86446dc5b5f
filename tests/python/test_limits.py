"""A time limit counts from the call. The clock here is a false one that each call moves on."""

import gc
import types
import weakref

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint
from spfw import InputError, SolverWarning, _clock, minimize

pytestmark = pytest.mark.filterwarnings("ignore::spfw.SolverWarning")


@pytest.fixture
def slow(monkeypatch):
    """Makes a function opaque, and each of its calls take 1,000 seconds."""
    now = types.SimpleNamespace(calls=0)
    monkeypatch.setattr(_clock, "time", types.SimpleNamespace(monotonic=lambda: 1000 * now.calls))

    def slowed(function):
        def opaque(x):
            x = np.frombuffer(x.tobytes())
            now.calls += 1
            return function(x)

        return opaque

    return slowed


@pytest.mark.parametrize(
    "more", [{}, {"constraints": LinearConstraint(np.ones(150), 0, 1)}, {"chains": 2}]
)
def test_finite_differences_are_inside_it(slow, more):
    result = minimize(slow(np.sum), bounds=[(-1, 1)] * 150, time_limit=50_000, **more)
    assert result.reason == "time_limit" and result.success
    assert 40_000 <= result.seconds <= 53_000


@pytest.mark.parametrize(("start", "is_feasible"), [(1.0, True), (-1.0, False)])
def test_so_is_probing_and_a_feasible_start_is_returned(slow, start, is_feasible):
    row = {"type": "ineq", "fun": slow(np.sum)}
    result = minimize(lambda x: x @ x, np.full(500, start), constraints=row, time_limit=30_000)
    assert result.reason == "time_limit" and result.seconds <= 33_000
    assert (result.success, result.x is not None) == (is_feasible, is_feasible)
    assert not is_feasible or result.fun == 500


def test_a_constraint_that_is_not_linear_is_not_probed_column_by_column(slow):
    row = {"type": "ineq", "fun": slow(lambda x: 1 - np.abs(x).sum())}
    with pytest.warns(SolverWarning, match=r"constraints\[0\] runs as a slow Python callback"):
        result = minimize(lambda x: x @ x, np.zeros(20_000), constraints=row, iterations=0)
    assert result.fun == 0 and result.seconds <= 100_000


def test_scipy_s_seeds_and_global_callbacks():
    def run(**options):
        return minimize(lambda x: np.sin(x @ x), bounds=[(0, 3)] * 2, **options).x.tolist()

    assert run(rng=5) == run(seed=np.random.default_rng(5)) != run(rng=6)
    seen = []
    run(callback=lambda x, convergence: seen.append(convergence))
    run(callback=lambda x, f, context: seen.append(f))
    assert seen[0] == 0 and seen[-1] == pytest.approx(-1)
    for bounds in ([(0, 1)] * 3, Bounds([0], [1]), np.zeros((3, 2))):
        with pytest.raises(InputError, match=r"write minimize\(fun, bounds="):
            minimize(np.sum, bounds)


@pytest.mark.parametrize("x0", [None, [0.5, 0.5]])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_start_with_no_value_is_not_an_answer(slow, x0, value):
    result = minimize(slow(lambda x: value), x0, bounds=[(-1, 1)] * 2, time_limit=500)
    assert (result.x, result.success, result.reason) == (None, False, "time_limit")
    assert "finite value" in result.message


def test_a_function_is_let_go_once_the_search_has_ended():
    def opaque(x):
        return np.frombuffer(x.tobytes()).sum()

    watcher = weakref.ref(opaque)
    minimize(opaque, [0, 0], constraints={"type": "ineq", "fun": lambda x: 1 - x @ x}, maxfev=50)
    del opaque
    gc.collect()
    assert watcher() is None
