"""Objectives that are called as they are."""

import io
import math
import os
import pickle
import sys
import types
import warnings

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from spfw import InputError, Interrupted, _progress, minimize, solve
from spfw._calls import budget
from spfw._calls.parts import find_parts

pytestmark = pytest.mark.filterwarnings("ignore:the objective runs as")


class Opaque:
    def __init__(self, function):
        self.function, self.points, self.batches = function, 0, 0

    def __call__(self, x):
        x = np.frombuffer(x.tobytes()).reshape(x.shape)
        self.points += x[0].size
        self.batches += 1
        return self.function(x)


def rastrigin(x):
    z = (x.T - 3 * np.sin(np.arange(len(x)) + 1)).T
    return np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z), axis=0)


def box(n):
    return [(-5.12, 5.12)] * n


def test_a_sum_of_parts_takes_few_calls():
    function = Opaque(rastrigin)
    result = minimize(function, bounds=box(40), target=1e-6)
    assert (result.reason, result.success) == ("target_reached", True)
    assert result.fun <= 1e-6 and function.points <= result.nfev < 5000


def test_the_parts_of_a_sum_are_found():
    def values(points):
        x = points.T
        return x[0] * x[4] + np.sin(x[4] + x[2]) + x[1] ** 2 + np.exp(x[3] - x[5])

    parts = find_parts(values, *np.random.default_rng(0).random((2, 6)))
    assert sorted(map(sorted, parts)) == [[0, 2, 4], [1], [3, 5]]


def test_a_coupled_function_with_undefined_places_is_solved():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    function = Opaque(lambda x: rastrigin(turn @ x) if x[0] < 5 and x[1] > -5 else math.nan)
    result = minimize(function, bounds=box(4), maxfev=50_000, target=1e-8)
    assert result.fun <= 1e-8


ROW = LinearConstraint(np.ones(6), 1, 1)


@pytest.mark.parametrize("maxfev", [12, 100, 777])
@pytest.mark.parametrize("more", [{}, {"constraints": ROW}, {"chains": 3}, {"vectorized": True}])
def test_maxfev_is_never_passed_and_the_best_point_is_kept(maxfev, more):
    function = Opaque(rastrigin)
    result = minimize(function, bounds=box(6), maxfev=maxfev, **more)
    assert function.points <= result.nfev <= maxfev
    assert result.fun == pytest.approx(rastrigin(result.x), rel=1e-14) and result.maxcv < 1e-9
    assert result.reason == "iteration_limit" and "maxfev" in result.message


@pytest.mark.parametrize("more", [{}, {"constraints": ROW}])
def test_a_costly_function_ends_by_itself_once_it_could_descend(monkeypatch, more):
    monkeypatch.setattr(budget, "USUAL_SECONDS", 1e-9)
    result = minimize(
        Opaque(lambda x: np.sum((x - 1 / 6) ** 4 + (x - 1 / 6) ** 2)), bounds=box(6), **more
    )
    assert result.nfev <= 7 * budget.LEAST_GRADIENTS + 1 and result.fun < 1e-9
    assert result.success and "default time" in result.message


def test_a_function_that_is_nowhere_finite_gives_no_point():
    result = minimize(Opaque(lambda x: math.nan), bounds=box(2), maxfev=100)
    assert (result.reason, result.success, result.x) == ("no_finite_value", False, None)


def test_a_time_limit_does_not_hide_that_a_function_on_a_box_is_nowhere_finite():
    with warnings.catch_warnings(action="ignore"):
        result = minimize(lambda x: float(x[0]) * math.nan, bounds=box(2), time_limit=0.5)
    assert (result.reason, result.x) == ("no_finite_value", None)


def test_a_time_limit_is_used_and_reported():
    assert minimize(Opaque(rastrigin), bounds=box(2), time_limit=0.2).reason == "time_limit"


def test_batches_and_workers_change_only_how_the_calls_are_made():
    options = {"bounds": box(8), "maxfev": 900}
    batched = Opaque(rastrigin)
    assert minimize(batched, vectorized=True, **options).fun < 1e-6
    assert batched.points > 5 * batched.batches
    here, process = Opaque(rastrigin), os.getpid()
    mapped = minimize(Opaque(rastrigin), workers=map, **options)
    assert minimize(here, workers=2, **options).x.tolist() == mapped.x.tolist()
    assert here.points < mapped.nfev / 4
    with pytest.raises(ZeroDivisionError):
        minimize(Opaque(lambda x: x[0] + 1 / (os.getpid() == process)), workers=2, **options)


def test_a_vectorized_formula_is_traced():
    result = minimize(
        lambda x: np.sum((x - 1) ** 2, axis=0) + x[0, :], bounds=box(3), vectorized=True
    )
    assert result.x == pytest.approx([0.5, 1, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers is 0"),
        ({"maxfev": -1}, "maxfev is -1"),
        ({"seed": "a"}, "seed is 'a'"),
        ({"vectorized": True}, "one number for each column"),
    ],
)
def test_bad_options_are_refused_before_calls_are_spent(options, message):
    function = Opaque(np.sum)
    with pytest.raises(InputError, match=message):
        minimize(function, bounds=box(2), **options)
    assert function.batches < 5


def test_a_callback_or_ctrl_c_stops_it_with_the_best_point():
    stopped = minimize(Opaque(rastrigin), bounds=box(5), callback=lambda x: rastrigin(x) < 1e-3)
    assert (stopped.reason, stopped.success) == ("interrupted", False) and stopped.fun < 1e-3
    values = []

    def impatient(x):
        values.append(rastrigin(x))
        if len(values) == 200:
            raise KeyboardInterrupt
        return values[-1]

    with pytest.raises(Interrupted) as caught:
        minimize(Opaque(impatient), bounds=box(5))
    assert caught.value.result.fun == min(values[:199])


@pytest.mark.parametrize("place", ["terminal", "notebook", "pipe"])
@pytest.mark.parametrize("function", [rastrigin, Opaque(rastrigin)])
def test_progress_shows_where_someone_watches(monkeypatch, place, function):
    out, errors = io.StringIO(), io.StringIO()
    errors.isatty = lambda: place == "terminal"
    shell = types.SimpleNamespace(kernel=1) if place == "notebook" else None
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", errors)
    monkeypatch.setattr(_progress, "DELAY", 0)
    minimize(function, bounds=box(2), target=1e-3)
    shown = {"terminal": errors.getvalue(), "notebook": out.getvalue()}
    assert {name for name, text in shown.items() if text} == {place} - {"pipe"}
    assert place == "pipe" or ("best" in shown[place] and shown[place].endswith(" \r"))


def test_a_result_shows_itself_and_writes_its_report(tmp_path):
    results = solve("paper1", prove=True), minimize(Opaque(rastrigin), bounds=box(2), maxfev=300)
    for result, has_landscape in zip(results, (True, False), strict=True):
        assert f"<th>objective</th><td>{result.fun:.10g}</td>" in result._repr_html_()
        result.write_report(tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text()
        assert "<svg" in page and ("Landscape" in page) == has_landscape
        assert pickle.loads(pickle.dumps(result)).x.tolist() == result.x.tolist()
