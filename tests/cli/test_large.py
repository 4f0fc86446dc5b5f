"""The large models and generated ones at small sizes, and long rows at full size."""

import json
import math
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
sys.path.insert(0, str(ROOT / "bench"))
from planted import planted  # noqa: E402

LARGE = ROOT / "problems/large"
SIZES = {"lattice": "m=8", "network": "m=16", "shares": "m=64"}
LONG_ROWS = """param n := 100000; var x{{1..n}} {};
minimize f: sum{{i in 1..n}} (x[i]^2 - cos(3*x[i]));
c{{k in 1..5}}: sum{{i in 1..n}} (1.5 + sin(0.7*k*i))*x[i] {};"""


def assert_solved(spfw, words):
    result = spfw.solve(f"{words} --target 1e-4 --iterations 60")
    assert result["status"] == "target_reached"
    assert result["objective"] >= -1e-6
    assert result["max_violation"] <= 1e-7


@pytest.mark.parametrize("name", sorted({path.stem for path in LARGE.glob("*.mod")} - {"dispatch"}))
def test_a_large_model_is_solved(spfw, name):
    assert_solved(spfw, f"{LARGE / name}.mod --param {SIZES.get(name, 'n=600')}")


@pytest.mark.parametrize("seed", range(25))
def test_a_planted_model_is_solved(spfw, seed):
    (spfw.folder / "m.mod").write_text(planted(seed, 300).text)
    assert_solved(spfw, "m.mod")


def test_dispatch_ends_on_its_kinks(spfw):
    # The least cost over all choices of kinks, with one unit left free to meet the demand.
    result = spfw.solve(f"{LARGE}/dispatch.mod --param copies=1 --target 121412.53553")
    assert result["objective"] == pytest.approx(121412.535519, abs=2e-5)


@pytest.mark.parametrize(
    "job", ["ring-budget.mod --param n=20000", "pairs.mod --param n=400 --chains 3"]
)
def test_threads_do_not_change_a_bit(spfw, job):
    job = f"{LARGE}/{job} --iterations 2"
    assert spfw.answer(f"{job} --threads 1") == spfw.answer(f"{job} --threads 3")


@pytest.mark.parametrize(("bounds", "side"), [(">= -5, <= 5", "= k"), (">= 0", "<= n")])
def test_long_rows_need_no_simplex_method(spfw, bounds, side):
    (spfw.folder / "m.mod").write_text(LONG_ROWS.format(bounds, side))
    assert "with the rows priced" in spfw.run("check m.mod").stdout
    assert spfw.solve("m.mod --iterations 0")["max_violation"] <= 1e-7


def test_a_convex_model_with_wide_bounds_and_dense_rows(spfw):
    # The prices 1/40 make every x = 1e6 stationary, and each row binds there.
    (spfw.folder / "m.mod").write_text(
        "param n := 1000; param a{k in 1..40, i in 1..n} := 500.5 + 499.5*sin(0.37*k*i*i + k);"
        "param c{i in 1..n} := 2e3*sum{k in 1..40} a[k,i]/40; var x{1..n} >= 0, <= 1e12;"
        "minimize f: -sum{i in 1..n} c[i]*sqrt(x[i]);"
        "r{k in 1..40}: sum{i in 1..n} a[k,i]*x[i] <= 1e6*sum{i in 1..n} a[k,i];"
    )
    entries = (
        500.5 + 499.5 * math.sin(0.37 * k * i * i + k) for k in range(1, 41) for i in range(1, 1001)
    )
    optimum = -2e6 / 40 * sum(entries)
    result = spfw.solve(f"m.mod --target={optimum * (1 - 1e-8)} --iterations 40")
    assert result["objective"] == pytest.approx(optimum, rel=1e-8)


def test_one_chain_fills_a_gpu(simulated):
    job = f"{LARGE}/ring.mod --param n=6000 --chains 1 --iterations 0 --device gpu"
    simulated.solve(job, GPUSIM_COUNTERS="counters.json", GPUSIM_DEVICE="H100")
    kernel = json.loads((simulated.folder / "counters.json").read_text())["kernels"]["model_search"]
    assert kernel["blocks"] >= 132 * kernel["launches"]
