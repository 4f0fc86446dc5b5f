"""The other solvers must be given the same function that spfw minimises."""

import importlib

import numpy as np
import pytest


@pytest.mark.parametrize("name", ["paper1", "paper4", "paper13", "paper17", "rotated-rastrigin"])
def test_an_exported_problem_has_the_models_value_and_its_own_gradient(spfw, monkeypatch, name):
    monkeypatch.syspath_prepend(spfw.root / "bench")
    exported = importlib.import_module("exported")
    path = spfw.root / f"problems/{name}.mod"
    problem = exported.Exported(exported.compile_problem(path))
    result = spfw.solve(f"{path} --method spfw --chains 1 --iterations 1")
    x = np.array(result["x"], dtype=float)
    assert problem.holds(x)
    assert problem.value(x) == pytest.approx(result["objective"], rel=1e-12, abs=1e-12)

    x += 0.01
    gradient = np.empty(problem.n)
    problem.value(x, gradient)
    differences = [
        (problem.value(x + h) - problem.value(x - h)) / 2e-6 for h in 1e-6 * np.eye(x.size)
    ]
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-6)
