import csv
import json
import os
import pty
import resource
import shutil
import signal
import subprocess
import time

import pytest


def test_json_has_the_fields_of_the_contract(spfw):
    result = spfw.solve("paper19 --n 50 --shift 2 --seed 9 --chains 4 --k-sto 5 --device cpu")
    assert result["status"] == "converged"
    assert result["objective"] == pytest.approx(-5, abs=1e-12)
    assert len(result["x"]) == 50
    assert result["max_violation"] == 0
    assert 0 <= result["fw_gap"] < 1e-9
    assert [result[key] for key in ("device", "method", "seed", "chains")] == ["cpu", "auto", 9, 4]
    assert min(result["iterations"], result["evaluations"], result["seconds"]) > 0
    assert result["best_chain"]["k_sto"] == 5
    assert set(result["best_chain"]) == {"index", "a_hat", "k_sto"}


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [("paper19 --shift 1", -10_000), ("paper19-table", -110_000), ("paper20 --shift 1", 0)],
)
def test_the_main_job(spfw, problem, optimum):
    assert spfw.solve(f"{problem} --n 1e5")["objective"] == pytest.approx(optimum, abs=1e-6)


def test_the_summary_shows_the_winning_settings(spfw):
    run = spfw.run("solve rastrigin --n 2 --a-hat 0.25 --k-sto 7")
    assert "a_hat 0.25 and k_sto 7" in run.stdout
    assert run.stderr == ""


def test_a_solution_reads_back_to_the_bit(spfw):
    first = spfw.solve("ackley --n 30 --method spfw --iterations 3 --solution x.csv")
    again = spfw.solve("ackley --n 30 --x0 x.csv --iterations 0 --solution x.csv")
    assert again["x"] == first["x"]
    assert [path.name for path in spfw.folder.iterdir()] == ["x.csv"]


def test_names_may_follow_values_and_a_damaged_first_row_is_no_header(spfw):
    (spfw.folder / "a.csv").write_text("value,name\n0.5,x[2]\n0.25,x[1]\n")
    assert spfw.solve("ackley --n 2 --x0 a.csv --iterations 0")["x"] == [0.25, 0.5]
    (spfw.folder / "b.csv").write_text("name,value\nx[1],n/a\nx[2],0.5\n")
    assert "b.csv:2:6: expected a finite" in spfw.run("solve ackley --n 2 --x0 b.csv").stderr


def test_the_trace_has_each_iteration_and_never_rises(spfw):
    result = spfw.solve("rastrigin --n 9 --chains 3 --method spfw --iterations 20 --trace t.csv")
    rows = list(csv.DictReader((spfw.folder / "t.csv").read_text().splitlines()))
    values = [float(row["objective"]) for row in rows]
    assert [int(row["iteration"]) for row in rows] == list(range(21))
    assert values == sorted(values, reverse=True)
    assert values[-1] == result["objective"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("paper99", "paper99"),
        ("paper19 --n 0", "n is 0"),
        ("paper19 --n 2.5", "--n is '2.5'"),
        ("paper19 --n 1e12 --device cpu", "needs about 24 TB"),
        ("paper19 --n 1e12 --shift 1", "needs about 8 TB"),
        ("paper19 --a-hat -1", "a_hat is -1"),
        ("paper19 --a-hat nan", "a_hat is nan"),
        ("paper19 --a-hat 1,,2", "--a-hat is ''"),
        ("paper19 --a-hat 2:1", "low end"),
        ("paper19 --k-sto -1", "k_sto is -1"),
        ("paper19 --chains 0", "chains is 0"),
        ("paper19 --seed -1", "--seed is '-1'"),
        ("paper19 --threads 0", "threads is 0"),
        ("paper19 --time-limit 0", "time limit is 0"),
        ("paper19 --method best", "auto, spfw, fw"),
        ("paper19 --start given", "no starting point"),
        ("paper19 --x0 missing.csv", "cannot read missing.csv"),
        ("paper19 --bogus", "--bogus"),
        ("paper19-table --shift 1", "cannot be shifted"),
        ("paper19 --time-limit 1000 --solution no/x.csv", "cannot write no/x.csv"),
        ("paper19 --time-limit 1000 --trace .", "cannot write ."),
        ("paper19 --solution a.csv --trace ./a.csv", "would overwrite"),
    ],
)
def test_bad_input_names_its_cause(spfw, words, message):
    run = spfw.run(f"solve {words}")
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr


def test_a_refused_run_leaves_an_earlier_solution(spfw):
    (spfw.folder / "x.csv").write_text("precious")
    assert spfw.run("solve paper19 --start given --solution x.csv").returncode == 2
    assert [path.read_text() for path in spfw.folder.iterdir()] == ["precious"]


def test_a_full_disk_is_a_failure_but_the_result_is_printed(spfw):
    result = spfw.solve("paper19 --n 10 --solution /dev/full", code=3)
    assert result["objective"] == pytest.approx(-1)


def test_with_no_gpu_the_cpu_is_chosen_and_asking_for_one_fails(spfw):
    assert spfw.solve("paper19 --n 2", CUDA_VISIBLE_DEVICES="")["device"] == "cpu"
    run = spfw.run("solve paper19 --device gpu", CUDA_VISIBLE_DEVICES="")
    assert run.returncode == 3
    assert "no GPU is usable" in run.stderr


def test_the_program_runs_alone_without_cuda_libraries(spfw):
    alone = shutil.copy(spfw.build / "spfw", spfw.folder)
    assert "cuda" not in subprocess.check_output(["ldd", alone], text=True)
    output = subprocess.check_output([alone, "solve", "paper19", "--json"])
    assert json.loads(output)["objective"] == pytest.approx(-100)


@pytest.mark.parametrize("device", ["cpu", "reference"])
def test_a_time_limit_holds_inside_a_long_iteration(spfw, device):
    # One whole iteration would take minutes.
    words = f"paper19 --n 1e6 --method spfw --k-sto 100000 --time-limit 0.5 --device {device}"
    result = spfw.solve(words)
    assert (result["status"], result["iterations"]) == ("time_limit", 0)
    assert len(result["x"]) == 1_000_000


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_best_point(spfw, sent):
    words = "solve rastrigin --n 100 --time-limit 600 --json --solution x.csv"
    with subprocess.Popen(spfw.command(words), cwd=spfw.folder, stdout=subprocess.PIPE) as run:
        while not any(spfw.folder.iterdir()):  # Its handler is in place before it opens a file.
            time.sleep(0.01)
        run.send_signal(sent)
        result = json.loads(run.communicate(timeout=60)[0])
    assert (run.returncode, result["status"]) == (130, "interrupted")
    assert spfw.solve("rastrigin --n 100 --x0 x.csv --iterations 0")["x"] == result["x"]


def test_a_terminal_shows_progress(spfw):
    reader, terminal = pty.openpty()
    command = spfw.command("solve rastrigin --time-limit 0.5")
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"best" in os.read(reader, 4096)


def test_a_large_chain_fits_in_six_numbers_a_coordinate(spfw):
    n = 10_000_000
    limit = 6 * 8 * n
    words = f"solve paper19 --n {n} --shift 1 --iterations 1 --k-sto 1 --device cpu --threads 2"
    subprocess.run(
        spfw.command(words),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, limit)),
        stdout=subprocess.DEVNULL,
        check=True,
    )


def test_list_info_and_check(spfw):
    assert "paper19-table" in spfw.run("list").stdout
    assert "reference" in spfw.run("info").stdout
    assert "separable" in spfw.run("check paper19").stdout


def test_bench_compares_each_back_end_on_both_shapes(spfw):
    rows = json.loads(spfw.run("bench --n 100 --chains 50 --threads 1 --json").stdout)
    assert {(row["work"], row["device"]) for row in rows} >= {
        (work, device) for work in ("few-large", "many-small") for device in ("reference", "cpu")
    }
