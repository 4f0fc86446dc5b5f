"""Balls, flows, oracles and nonlinear constraints, as a user writes them."""

import math
import threading

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, isotonic_regression, linprog
from scipy.spatial.distance import cdist
from spfw import InputError, SolverWarning, minimize

AIM = np.array([3.0, -2.0, 0.5, 0.0])


def distance(x):
    return np.sum((x - AIM) ** 2)


def opaque(function):
    return lambda x: function(np.frombuffer(x.tobytes()))


@pytest.mark.parametrize("method", ["auto", "fw", "spfw"])
@pytest.mark.parametrize(
    ("size", "limit", "x", "multiplier"),
    [
        (lambda x: np.abs(x).sum(), 3, [2, -1, 0, 0], -2),
        (lambda x: np.abs(2 * (x - 1)).sum(), 2, [1, 0, 1, 1], -2),
        (lambda x: np.linalg.norm(x), 1, AIM / math.sqrt(13.25), 2 - 2 * math.sqrt(13.25)),
        (lambda x: np.sum((x - AIM - [3, 0, 0, 0]) ** 2), 4, [4, -2, 0.5, 0], -0.5),
        (lambda x: np.linalg.norm(x[[0, 3, 2, 1]].reshape(2, 2), "nuc"), 100, AIM, 0),
    ],
)
def test_balls_are_read_from_the_formula(method, size, limit, x, multiplier):
    ball = NonlinearConstraint(size, -np.inf, limit)
    result = minimize(distance, np.zeros(4), constraints=ball, method=method, iterations=3000)
    assert result.x == pytest.approx(x, abs=1e-6 if method == "auto" else 2e-2)
    assert result.multipliers == pytest.approx([multiplier], abs=1e-5 if method == "auto" else 0.1)
    assert result.maxcv < 1e-9


def test_a_nuclear_ball_shrinks_the_singular_values():
    aim = np.random.default_rng(1).normal(size=(30, 20))
    u, values, v = np.linalg.svd(aim, full_matrices=False)
    kept = np.maximum(values - values[6], 0)
    ball = {"type": "ineq", "fun": lambda x: kept.sum() - np.linalg.norm(x.reshape(30, 20), "nuc")}
    result = minimize(lambda x: np.sum((x - aim.ravel()) ** 2), np.zeros(600), constraints=ball)
    assert result.x == pytest.approx((u * kept @ v).ravel(), abs=1e-4)


def test_a_limit_on_turnover_stands_beside_other_rows():
    held, returns = np.full(5, 0.2), np.arange(5.0)
    rows = [
        LinearConstraint(np.ones(5), 1, 1),
        {"type": "ineq", "fun": lambda w: 0.6 - abs(w - held).sum()},
    ]
    result = minimize(lambda w: -returns @ w, held, bounds=[(0, 1)] * 5, constraints=rows)
    assert result.x == pytest.approx([0, 0.1, 0.2, 0.2, 0.5], abs=1e-7)


def test_a_planted_matching_of_two_clouds_is_found_and_kept_to():
    n, rng = 30, np.random.default_rng(0)
    points, order = rng.random((n, 2)), rng.permutation(n)
    copy = points[order] + 1e-3 * rng.normal(size=(n, 2))
    c1, c2 = cdist(points, points), cdist(copy, copy)
    sums = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    result = minimize(
        lambda x: -np.sum((c1 @ x.reshape(n, n) @ c2) * x.reshape(n, n)),
        np.full(n * n, n**-2.0),
        bounds=[(0, 1)] * n**2,
        constraints=LinearConstraint(sums, 1 / n, 1 / n),
    )
    assert result.x == pytest.approx(np.eye(n)[order].T.ravel() / n, abs=1e-9)
    gradient = -2 * (c1 @ result.x.reshape(n, n) @ c2).ravel()
    assert result.multipliers.sum() / n == pytest.approx(
        linprog(gradient, A_eq=sums, b_eq=np.full(2 * n, 1 / n)).fun
    )


def ranks(gradient):
    return np.argsort(np.argsort(-gradient)) + 1.0


@pytest.mark.filterwarnings("ignore:the objective runs as")
@pytest.mark.parametrize("wrap", [lambda f: f, opaque])
def test_an_oracle_is_all_that_a_set_needs(wrap):
    aim, threads = np.array([-3.0, 2.2, 2.4, 4.9, 5.0, 9.0]), set()

    def oracle(gradient):
        threads.add(threading.get_ident())
        return ranks(gradient)

    start = np.arange(6.0, 0, -1)
    result = minimize(wrap(lambda x: np.sum((x - aim) ** 2)), start, oracle=oracle)
    assert result.x == pytest.approx(aim - isotonic_regression(aim - start[::-1]).x, abs=1e-5)
    assert threads == {threading.get_ident()}


def test_over_an_oracle_s_set_the_search_is_global():
    weights = np.random.default_rng(2).normal(size=(5, 5))
    result = minimize(lambda x: -np.sum((weights @ (x - 3)) ** 2), np.full(5, 3.0), oracle=ranks)
    corners = 1 + np.array([p for p in np.ndindex(*[5] * 5) if len(set(p)) == 5])
    assert result.fun == pytest.approx(-np.max(np.sum(((corners - 3) @ weights.T) ** 2, axis=1)))


@pytest.mark.parametrize(
    ("oracle", "error", "words"),
    [
        (lambda g: np.zeros(3), InputError, r"shape \(3,\)"),
        (lambda g: g * np.nan, InputError, "not finite"),
        (lambda g: 1 / 0, ZeroDivisionError, "division"),
        (5, InputError, "must be a function"),
    ],
)
def test_a_bad_oracle_is_a_clear_error(oracle, error, words):
    with pytest.raises(error, match=words):
        minimize(distance, np.zeros(4), oracle=oracle)


@pytest.mark.filterwarnings("ignore:the objective runs as")
@pytest.mark.parametrize("wrap", [lambda f: f, opaque])
@pytest.mark.parametrize("jac", [None, lambda x: [[x[1], x[0]]]])
def test_a_constraint_that_cannot_be_traced_is_called(wrap, jac):
    row = {"type": "ineq", "fun": opaque(lambda x: x[0] * x[1] - 4), "jac": jac}
    with pytest.warns(SolverWarning, match=r"constraints\[0\] runs as a slow"):
        result = minimize(wrap(np.sum), [5, 3], bounds=[(0, 9)] * 2, constraints=row, iterations=10)
    assert result.fun == pytest.approx(4, abs=1e-5) and result.maxcv < 1e-8
    assert result.multipliers == pytest.approx([0.5], abs=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {"constraints": {"type": "eq", "fun": lambda x: x[0] * x[1] - 1}},
        {"constraints": {"type": "ineq", "fun": lambda x: 2 - x @ x}},
        {"oracle": ranks},
    ],
)
def test_a_stopped_search_resumes_to_the_same_bits(arguments, tmp_path):
    def run(**more):
        start = np.arange(1.0, 5)
        return minimize(
            lambda x: np.sin(3 * x @ AIM) + 0.1 * distance(x),
            start,
            chains=3,
            iterations=9,
            **arguments,
            **more,
        )

    whole, file = run(), tmp_path / "run.ckpt"
    assert (
        run(
            checkpoint=file, callback=lambda intermediate_result: intermediate_result.nit > 0
        ).reason
        == "interrupted"
    )
    for _ in range(2):
        resumed = run(checkpoint=file, resume=True)
        assert resumed.x.tolist() == whole.x.tolist()
        assert resumed.multipliers.tolist() == whole.multipliers.tolist()
    whole.write_report(tmp_path / "report.html")


@pytest.mark.parametrize("n", [12, 30, 40])
def test_transport_matches_a_cloud_to_its_shuffled_copy_and_ends_there(n):
    rng = np.random.default_rng(0)
    points, order = rng.random((n, 2)), rng.permutation(n)
    copy = points[order] + 1e-3 * rng.normal(size=(n, 2))
    c1, c2 = (np.linalg.norm(each[:, None] - each, axis=2) for each in (points, copy))
    squares = np.add.outer(np.mean(c1**2, 1), np.mean(c2**2, 1))

    def cost(x):
        plan = x.reshape(n, n)
        return np.sum((squares - 2 * c1 @ plan @ c2.T) * plan)

    sums = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    rows = LinearConstraint(sums, 1 / n, 1 / n)
    result = minimize(cost, np.full(n * n, n**-2.0), bounds=[(0, 1)] * n**2, constraints=rows)
    assert result.fun == pytest.approx(cost(np.eye(n)[order].T.ravel() / n), abs=1e-10)
    assert result.reason == "converged" and result.nit < 500
