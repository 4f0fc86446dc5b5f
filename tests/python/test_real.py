"""The small sizes of problems/real.

Each value is that of the case's peer, but the sensors' is that from their true places.
"""

import importlib
import sys

import pytest
from conftest import ROOT
from spfw import minimize

PEER_VALUES = {
    "concave_facility": 114.6862,
    "d_optimal_design": -4.849275,
    "gromov_wasserstein": 0.02701917,
    "image_deblur": 1.54123,
    "image_denoise": 43.78022,
    "kmeans": 1.308741,
    "logistic_l1_ball": 0.3981852,
    "logistic_mcp": 0.4977348,
    "matrix_completion": 677.3821,
    "mds": 4.201321,
    "neural_network": 0.01784717,
    "nmf": 20.28601,
    "pendulum": 1.35685,
    "phase_retrieval": 0,
    "phase_synchronisation": 1194.031,
    "pixel_fits": 14.49067,
    "portfolio": -2.85574e-06,
    "sensor_localisation": 4.422212,
    "thomson": 4448.41,
    "total_variation": 38.08111,
    "traffic_assignment": 24474.47,
    "trajectory": 5.097243,
}


@pytest.mark.filterwarnings("ignore:the start breaks", "ignore:.*edge of the region")
@pytest.mark.parametrize(("name", "value"), PEER_VALUES.items())
def test_the_specialist_s_value_is_reached_from_the_plain_formula(name, value, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "problems/real")
    monkeypatch.delitem(sys.modules, "common", raising=False)  # The benchmarks have one too.
    case = importlib.import_module(name)
    problem, target = case.build(case.SIZES["small"], seed=1), value + 1e-4 * abs(value) + 1e-12
    result = minimize(
        problem.fun,
        problem.x0,
        bounds=problem.bounds,
        constraints=problem.constraints,
        target=target,
        device="cpu",
    )
    assert result.reason == "target_reached"
    assert result.maxcv < 1e-7
