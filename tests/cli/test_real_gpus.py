"""What a first run on hardware meets: drivers, compilers, watchdogs and stacks."""

import json
import random
import re
import subprocess
import sys

import pytest
from conftest import BUILD, ROOT

VALLEY = f"{ROOT}/problems/rosenbrock.mod --param n=40"
LONG = "paper19 --n 3000 --shift 1 --time-limit 1.5"


def counted(simulated, words, **settings):
    result = simulated.solve(words, GPUSIM_COUNTERS="c.json", **settings)
    return result, json.loads((simulated.folder / "c.json").read_text())["kernels"]


def test_a_short_search_never_opens_the_gpu(simulated):
    result = simulated.solve("paper14 --iterations 2", GPUSIM_COUNTERS="c.json")
    assert (result["device"], result["warnings"]) == ("cpu", [])
    assert not (simulated.folder / "c.json").exists()


def test_a_long_search_moves_to_the_gpu_with_its_chains(simulated):
    result = simulated.solve(f"{LONG} --chains 1 --trace t.csv")
    assert (result["device"], result["chains"], result["warnings"]) == ("gpu", 1, [])
    assert result["objective"] == pytest.approx(-300, abs=1e-6)


def test_the_cpu_searches_while_kernels_compile_and_they_are_kept(simulated, wait_for):
    result = simulated.solve(f"{VALLEY} --time-limit 0.9", XDG_CACHE_HOME=simulated.folder)
    assert result["device"] == "cpu"
    assert result["objective"] < 1e-9
    assert "were compiling" in result["warnings"][0]
    wait_for(lambda: list(simulated.folder.glob("spfw/" + "?" * 16)))


def all_counters(simulated, words, **settings):
    simulated.solve(f"{words} --device gpu", GPUSIM_COUNTERS="c.json", **settings)
    return json.loads((simulated.folder / "c.json").read_text())


@pytest.mark.parametrize("problem", [VALLEY, f"{ROOT}/problems/wells.mod"])
def test_it_is_a_good_guest(simulated, problem):
    for choice, used in [("--gpus 1", 1), ("", 0)]:
        words = f"{problem} --chains 1 --iterations 0 {choice}"
        counters = all_counters(simulated, words, GPUSIM_DEVICES=3)
        assert counters["contexts"] == [{"device": used, "stack_bytes": 1024}]
        assert counters["default_stream_calls"] == 0


def test_minima_cross_the_bus_together(simulated):
    job = f"{ROOT}/problems/camel.mod --chains 200 --iterations 1 --method fw"
    plain, listed = (all_counters(simulated, job + more)["bus"] for more in ("", " --minima 6"))
    assert plain["waits"] < listed["waits"] <= plain["waits"] + 2
    assert listed["bytes"] >= plain["bytes"] + 200 * 2 * 8


RING = f"{ROOT}/problems/large/ring.mod --param n=256"


def one_iteration(simulated, words, **settings):
    """What crosses the bus in it, and the counters of the whole run."""
    start, both = (all_counters(simulated, f"{words} --iterations {k}", **settings) for k in (0, 1))
    return {key: both["bus"][key] - start["bus"][key] for key in both["bus"]}, both["kernels"]


def test_replicas_stay_on_the_device_and_make_many_sweeps_a_launch(simulated):
    bus, kernels = one_iteration(simulated, f"{ROOT}/problems/wells.mod --chains 3")
    assert bus["bytes"] < 1000 and bus["waits"] < 10
    assert kernels["cool_replicas"]["launches"] == 1


def test_patches_stay_on_the_device_in_little_shared_memory(simulated):
    bus, kernels = one_iteration(simulated, f"{RING} --chains 2")
    assert bus["bytes"] < 1000 and bus["waits"] < 10
    assert kernels["model_search"]["shared_bytes"] <= 16 << 10


def test_a_chain_of_patches_does_not_depend_on_its_team_or_its_pauses(simulated):
    runs = []
    for chains in (1, 5):
        words = f"{RING} --k-sto 0 --a-hat 0.1 --iterations 2 --chains {chains} --chains-csv t.csv"
        kernel = all_counters(simulated, words, GPUSIM_GLOBAL_RACES=1)["kernels"]["model_search"]
        assert kernel["launches"] > 3
        runs.append((kernel["meetings"], (simulated.folder / "t.csv").read_text().splitlines()[1]))
    (meetings, alone), (of_one_block, among_many) = runs
    assert meetings > 0 == of_one_block
    assert alone == among_many


def test_a_card_that_is_slow_at_double_searches_in_float_unless_told(simulated):
    def share_of_float(words, device):
        job = f"paper19 --n 3000 --shift 1 --chains 1 --iterations 3 {words}"
        kernels = all_counters(simulated, job, GPUSIM_DEVICE=device)["kernels"].values()
        single, double = (sum(each[key] for each in kernels) for key in ("fp32", "fp64"))
        return single / (single + double)

    assert share_of_float("", "T4") > 0.5
    assert share_of_float("--precision double", "T4") < 0.1
    assert share_of_float("", "H100") < 0.1


@pytest.mark.parametrize("moves", ["", "--k-sto 0,2"])
def test_a_default_run_of_a_small_model_fills_the_lanes(simulated, moves):
    kernel = all_counters(simulated, f"paper16 --iterations 1 {moves}")["kernels"]["model_lockstep"]
    assert kernel["lane_instructions"] > 0.75 * 32 * kernel["warp_instructions"]
    assert kernel["bytes"] < 0.2 * kernel["lane_instructions"]


@pytest.mark.parametrize("words", [LONG, "paper19 --n 30 --checkpoint c"])
@pytest.mark.parametrize(
    ("setting", "value", "reason"),
    [
        ("GPUSIM_DRIVER", 11.8, "the driver is for CUDA 11.8"),
        ("GPUSIM_FAIL_LAUNCH", 1, "the GPU failed"),
        ("GPUSIM_MEMORY", 1000, "out of memory"),
    ],
)
def test_auto_says_why_it_leaves_a_gpu_unused(simulated, words, setting, value, reason):
    result = simulated.solve(words.replace("1.5", "0.8"), **{setting: value})
    (warning,) = result["warnings"]
    assert result["device"] == "cpu"
    assert reason in warning and warning.endswith("ran on the CPU")


def test_a_driver_with_no_gpu_is_no_cause_for_a_warning(simulated):
    assert simulated.solve("paper19 --n 30 --checkpoint c", GPUSIM_DEVICES=0)["warnings"] == []


@pytest.mark.parametrize("device", ["T4", "A100", "RTX4090", "H100"])
def test_every_device_gets_machine_code(simulated, device):
    for problem in ("paper19 --n 3", f"{ROOT}/problems/paper19.mod --param n=3"):
        words = f"{problem} --chains 4 --device gpu"
        result = simulated.solve(words, GPUSIM_DEVICE=device, CUDA_DISABLE_PTX_JIT=1)
        assert device in result["hardware"]
        assert result["objective"] == pytest.approx(-0.3)


def test_with_no_number_of_chains_the_device_is_filled_and_each_means_the_same(simulated):
    job = "rastrigin --n 512 --method spfw --iterations 0 --chains-csv"
    tables = []
    for device in ("cpu", "gpu"):
        simulated.solve(f"{job} t.csv --device {device}", GPUSIM_DEVICE="T4")
        lines = (simulated.folder / "t.csv").read_text().splitlines()[1:]
        tables.append([float(word) for line in lines for word in line.split(",")])
    few, many = tables
    assert len(few) < len(many) == 7 * 40 * 1024 // 128
    assert many[: len(few)] == pytest.approx(few)


def test_long_descents_are_cut_into_short_launches_that_change_nothing(simulated):
    job = f"{VALLEY} --iterations 1 --k-sto 0 --a-hat 0.1 --device gpu --chains-csv t.csv"
    runs = []
    for chains in (1, 33):  # More than the device holds make each launch shorter.
        _, kernels = counted(simulated, f"{job} --chains {chains}")
        first = (simulated.folder / "t.csv").read_text().splitlines()[1]
        runs.append((first, kernels["model_chains"]))
    (alone, few), (among_many, many) = runs
    assert alone == among_many
    assert few["launches"] < many["launches"]
    assert many["longest_warp"] < 1e6


def test_the_time_limit_ends_a_descent(simulated):
    job = f"{VALLEY} --chains 64 --k-sto 200 --device gpu"
    simulated.solve(f"{job} --iterations 0")
    result = simulated.solve(f"{job} --time-limit 2", GPUSIM_WATCHDOG=0.01)
    assert (result["status"], result["iterations"]) == ("time_limit", 1)
    assert result["evaluations"] < 64 * 200 * 20


def test_stacks_are_counted_against_memory(simulated):
    run = simulated.run(f"solve {VALLEY} --device gpu", GPUSIM_DEVICE="H100", GPUSIM_MEMORY=1e7)
    assert run.returncode == 3
    assert re.search(r"reserving [\d.]+ \w+ for the kernels' stacks", run.stderr)


def test_a_large_irregular_formula_is_interpreted_and_needs_no_more_stack(simulated):
    draw = random.Random(1)

    def formula(depth):
        if depth == 0:
            return f"({draw.uniform(-1, 1):.3f}*x[{draw.randint(1, 20)}] + {draw.random():.3f})"
        form = draw.choice(
            ["sin({})*{}", "({} - {})", "atan({}*{})", "{}/(1 + {}^2)", "exp(-({})^2)"]
        )
        return form.format(formula(depth - 1), formula(draw.randrange(depth)))

    terms = " + ".join(formula(4) for _ in range(200))
    (simulated.folder / "m.mod").write_text(f"var x{{1..20}} >= -1, <= 1; minimize f: {terms};")
    job = "m.mod --method fw --chains 2 --iterations 1 --device"
    # This leaves each thread of the device about 3 KB.
    actual = simulated.solve(f"{job} gpu", GPUSIM_MEMORY=8e6, GPUSIM_GLOBAL_RACES=1)
    expected = simulated.solve(f"{job} reference")
    for key in ("objective", "fw_gap", "x"):
        assert actual[key] == pytest.approx(expected[key], abs=1e-7)


def test_verify_checks_every_engine(simulated):
    run = simulated.run("bench --verify --json", GPUSIM_GLOBAL_RACES=1)
    rows = json.loads(run.stdout)
    assert {row["verdict"] for row in rows} == {"agrees"}
    assert {row["gpu"] for row in rows} == {None}
    engines = {path.parent.name for path in ROOT.glob("src/engines/*/gpu")}
    assert {row["engine"] for row in rows} == engines | {"many"}
    assert run.returncode == 0


def test_every_kernel_compiles_with_the_oldest_nvrtc_that_is_allowed(simulated):
    version = re.search(r"nvrtc-cu12>=([\d.]+)", (ROOT / "pyproject.toml").read_text())[1]
    oldest = BUILD / "oldest-nvrtc"
    if not oldest.exists():
        package = f"nvidia-cuda-nvrtc-cu12=={version}.*"
        subprocess.run([sys.executable, "-m", "pip", "install", "-qt", oldest, package], check=True)
    # It goes by the name of whichever CUDA built the program.
    folder = simulated.folder / "cuda_nvrtc/lib"
    folder.mkdir(parents=True)
    for library in oldest.rglob("libnvrtc*"):
        (folder / library.name).symlink_to(library)
    (folder / "libnvrtc.so.13").symlink_to("libnvrtc.so.12")
    run = simulated.run("bench --verify", SPFW_NVIDIA_PATH=simulated.folder)
    assert run.returncode == 0, run.stdout
    keys = [path.open("rb").readline() for path in (BUILD / "cache/spfw").iterdir()]
    assert sum(key.startswith(f"NVRTC {version} ".encode()) for key in keys) >= 6


def test_verify_notices_work_that_is_not_done(simulated):
    run = simulated.run("bench --verify", GPUSIM_SKIP_LAUNCH=20, GPUSIM_FAIL_LAUNCH=60)
    assert run.returncode == 3
    assert re.search(r"built in .* FAILED: (it ends|the point)", run.stdout)


def test_the_notebook_runs(tmp_path):
    cells = json.loads((ROOT / "examples/first_gpu.ipynb").read_text())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    path = f"import os; os.environ['PATH'] = '{BUILD}:' + os.environ['PATH']\n"
    output = subprocess.check_output([sys.executable, "-c", path + code], cwd=tmp_path, text=True)
    assert "minimum -15.0 " in output
    assert "x reference" in output
