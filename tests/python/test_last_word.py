"""The user's own functions decide, whatever a trace or a probe made of them."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from spfw import InputError, SolverWarning, minimize

pytestmark = pytest.mark.filterwarnings("error")


def square(x):
    return x @ x


@pytest.mark.parametrize("collect", [iter, tuple, np.array, lambda d: dict(enumerate(d)).values()])
def test_any_iterable_of_constraints(collect):
    rows = [{"type": "ineq", "fun": lambda x, i=i: x[i] - 0.5} for i in range(2)]
    assert minimize(square, [1, 1], constraints=collect(rows)).fun == pytest.approx(0.5)


def test_an_error_of_the_tracer_cannot_be_caught():
    def guarded(x):
        try:
            return x[0] - math.log(x[0] - 8) + 0 * math.floor(x[0])
        except Exception:
            return 1e10

    with pytest.warns(SolverWarning, match="plain number"):
        assert minimize(guarded, bounds=[(0, 10)]).fun == pytest.approx(9)


def test_a_domain_error_that_the_function_catches_is_not_taken_for_nan():
    def guarded(x):
        try:
            return x[0] - math.log(x[0] - 8)
        except Exception:
            return 1e10

    with pytest.warns(SolverWarning, match="other values"):
        assert minimize(guarded, bounds=[(0, 10)]).fun == pytest.approx(9)


def test_a_write_through_a_view_counts():
    def capped(x):
        y = x * 1.0
        v = y[:1]
        v[0] = np.where(x[0] > 0.95, 0.95, x[0])
        return -20 * y[0] + (x[0] - 1) ** 2

    assert minimize(capped, bounds=[(-10, 1)]).fun == pytest.approx(-19)


@pytest.mark.parametrize("device", ["cpu", "reference"])
def test_nan_compares_as_false(device):
    result = minimize(
        lambda x: np.where(np.sqrt(x[0] + 0.999) <= 5, x[0], 7.0), bounds=[(-1, 2)], device=device
    )
    assert result.fun == pytest.approx(-0.999, abs=1e-6)


def test_expm1_holds_over_its_whole_range():
    result = minimize(
        lambda x: np.expm1(-x[0]) + 1 + ((x[0] - 1800) / 1000) ** 2, bounds=[(0, 2000)]
    )
    assert result.x == pytest.approx([1800])


def test_a_trace_that_is_wrong_at_the_answer_is_given_up():
    def two_faced(x):
        return (x[0] - 1) ** 2 + (type(x) is np.ndarray and max(0, 0.1 - abs(x[0] - 1)))

    with pytest.warns(SolverWarning) as warnings:
        result = minimize(two_faced, bounds=[(-100, 2)], minima=1, chains=2)
    assert "at the point found" in str(warnings[0].message)
    assert result.fun == two_faced(result.x) == pytest.approx(0.01, abs=1e-5)
    assert result.minima[0].fun == two_faced(result.minima[0].x)


def test_the_value_is_the_function_s_own_to_the_bit():
    def wavy(x):
        return 10 * x.size + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))

    result = minimize(wavy, bounds=[(-5, 4)] * 3000, minima=2)
    assert [each.fun for each in [result, *result.minima]] == [
        wavy(each.x) for each in [result, *result.minima]
    ]


def test_keep_feasible_holds_for_finite_differences():
    def barrier(x):
        assert x[0] + x[1] <= 1
        return -math.log(1.001 - x[0] - x[1]) - 3 * x[0] - 3 * x[1]

    row = LinearConstraint([1, 1], ub=1, keep_feasible=True)
    with pytest.warns(SolverWarning, match="finite differences"):
        result = minimize(barrier, bounds=[(0, 1)] * 2, constraints=row)
    assert result.fun == pytest.approx(-0.904388, abs=1e-6)


def test_keep_feasible_at_a_corner_and_under_an_equality():
    def distance(x):
        assert abs(x.sum() - 1) < 1e-12 and x[0] - x[1] <= 0.1 and np.all(x >= 0)
        return math.fsum((x - [0.9, 0.2, 0.3, -0.5]) ** 2)

    rows = [
        LinearConstraint(np.ones(4), 1, 1, keep_feasible=True),
        NonlinearConstraint(lambda x: x[0] - x[1], -np.inf, 0.1, keep_feasible=True),
    ]
    with pytest.warns(SolverWarning, match="finite differences"):
        result = minimize(distance, bounds=[(0, 1)] * 4, constraints=rows, chains=2)
    assert result.x == pytest.approx([7 / 15, 11 / 30, 1 / 6, 0], abs=1e-6)


def filled(x):
    rows = np.zeros(2)
    rows[0], rows[1] = x[0] - 0.5, x[1] - 0.5
    return rows


@pytest.mark.parametrize(
    "rows",
    [
        filled,
        lambda x: [float(x[0]) - 0.5, float(x[1]) - 0.5],
        lambda x: [v - 0.5 if v < 1e9 else 0 for v in x],
        lambda x: np.frombuffer(x.tobytes()) - 0.5,
        lambda x: pd.Series(x, dtype=float) - 0.5,
        lambda x: np.array([1e-15, 1e15]) * filled(x),
    ],
)
def test_a_linear_constraint_that_cannot_be_traced_is_probed(rows):
    result = minimize(square, [1, 2], constraints={"type": "ineq", "fun": rows})
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-12)


def test_one_that_only_the_answer_shows_not_to_be_linear_is_refused():
    row = {"type": "ineq", "fun": lambda x: x[0] - 0.5 - (abs(float(x[1])) < 1e-3)}
    with pytest.raises(InputError, match=r"constraints\[0\] seemed linear"):
        minimize(square, [1, 2], constraints=row)


def test_scipy_s_ways_to_call(capsys):
    row = {"type": "EQ", "fun": lambda x: x[0] - 1}
    assert minimize(square, [1, 3], constraints=row, maxiter=1e3).fun == pytest.approx(1)
    with pytest.warns(SolverWarning, match="not stationary"):
        assert minimize(square, [3, 3], options={"maxiter": 0, "disp": True}).fun == 18
    assert "value 18" in capsys.readouterr().out
    with pytest.warns(SolverWarning) as caught:
        result = minimize(
            square, [3, 3], (), "SLSQP", None, None, None, [(1, 4)] * 2, options={"ftol": 1e-3}
        )
    assert result.fun == 2
    assert [each.filename for each in caught] == [__file__] * 2
    assert "no effect on this solver: ftol" in str(caught[0].message)
    assert minimize(square, [3, 3], callback=lambda x, state: state.nit == 0).nit == 0


@pytest.mark.parametrize(
    ("row", "x", "multipliers"),
    [
        ({"type": "ineq", "fun": lambda x: x.min() + 1}, [-1, 0.5, 3], [2]),
        (
            {"type": "ineq", "fun": lambda x: 2 - 2 * max(x[0], x[2] - x[1])},
            [-2, 1.25, 2.25],
            [0.75],
        ),
        (
            NonlinearConstraint(lambda x: abs(x - [0, 1, 0]), -np.inf, [1, 1, 2]),
            [-1, 0.5, 2],
            [-2, 0, -2],
        ),
        (NonlinearConstraint(lambda x: np.linalg.norm(x, np.inf), -np.inf, 1), [-1, 0.5, 1], [-6]),
        (
            NonlinearConstraint(lambda x: [x[1], np.max(x) / 2], [1, -np.inf], 1),
            [-2, 1, 2],
            [1, -4],
        ),
    ],
)
def test_limits_on_the_largest_least_or_absolute_value_are_rows(row, x, multipliers):
    result = minimize(lambda x: square(x - [-2, 0.5, 3]), bounds=[(-9, 9)] * 3, constraints=row)
    assert result.x == pytest.approx(x)
    assert result.multipliers == pytest.approx(multipliers, abs=1e-6)


@pytest.mark.parametrize(
    ("row", "least"),
    [(lambda x: x.max() - 2, 4), (lambda x: abs(x[0]) - 1, 1), (lambda x: 1 - max(x**2), 0)],
)
def test_their_other_sides_are_nonlinear_constraints(row, least):
    result = minimize(square, [1, 2], constraints={"type": "ineq", "fun": row})
    assert result.fun == pytest.approx(least, abs=1e-8)
