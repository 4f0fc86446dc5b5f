import json
import random
import resource
import signal
import struct
import subprocess
import time
import zlib
from pathlib import Path

import pytest

LARGE = Path(__file__).parent.parent.parent / "problems/large"
# Each takes a few tenths of a second, in several waves.
JOBS = [
    "rastrigin --n 3000 --shift 1 --method spfw --chains 6 --wave 4 --iterations 150 --minima 2",
    "ackley --n 5 --shift 2 --chains 6000 --wave 2500 --minima 3",
    "paper20 --n 4000 --shift 1",
    "paper14 --chains 900 --wave 400",
    "paper18 --method spfw --chains 40 --iterations 150",
    "open.mod --chains 1500 --minima 2",
    f"{LARGE}/ring-budget.mod --param n=400 --chains 3 --wave 2 --iterations 5",
    f"{LARGE}/../wide.mod --param n=400 --chains 2 --iterations 5",
]
OPEN = (
    "var x{1..3}; minimize f: sum{i in 1..3} ((x[i] - 300*i)^2/1e4 - cos(x[i])); c: x[1] <= x[2];"
)
SMALL = "rastrigin --n 4 --shift 1 --chains 5 --method spfw --iterations 40"


@pytest.mark.parametrize("job", JOBS)
def test_a_run_killed_at_random_moments_ends_on_the_same_bits(spfw, job):
    (spfw.folder / "open.mod").write_text(OPEN)
    began = time.monotonic()
    expected = spfw.answer(f"{job} --chains-csv whole.csv")
    seconds = time.monotonic() - began
    words = f"{job} --chains-csv parts.csv --checkpoint run.ckpt --checkpoint-every 0 --resume"
    moments = random.Random(job)
    for _ in range(5):
        with spfw.start(f"solve {words}") as process:
            time.sleep(seconds * moments.uniform(0.1, 0.3))
            process.kill()
    assert spfw.answer(words) == expected
    assert (spfw.folder / "parts.csv").read_text() == (spfw.folder / "whole.csv").read_text()
    assert not list(spfw.folder.glob("run.ckpt.*"))
    assert spfw.answer(words) == expected


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_a_checkpoint(spfw, wait_for, number):
    job = "rastrigin --n 20000 --method spfw --chains 4 --iterations 150"
    with spfw.start(f"solve {job} --checkpoint c --trace t --json") as process:
        wait_for(lambda: list(spfw.folder.glob("t.*")))
        process.send_signal(number)
        assert json.loads(process.communicate()[0])["iterations"] < 150
    assert process.returncode == 130
    assert (spfw.folder / "c").exists()
    assert spfw.answer(f"{job} --checkpoint c --resume --wave 3 --threads 1") == spfw.answer(job)


@pytest.mark.parametrize(
    "job",
    [SMALL, "paper19 --n 70 --chains 3", "paper9 --chains 3", "q.mod --chains 2 --iterations 3"],
)
def test_the_gpu_resumes_after_a_failed_launch(simulated, job):
    (simulated.folder / "q.mod").write_text(
        "var x{1..64} >= 0, <= 1; minimize f: sum{i in 1..64, j in 1..64} sin(i*j)*x[i]*x[j];"
    )
    job += " --device gpu --trace t.csv"
    simulated.solve(job, GPUSIM_COUNTERS="counters.json")
    kernels = json.loads((simulated.folder / "counters.json").read_text())["kernels"]
    late = 2 * sum(kernel["launches"] for kernel in kernels.values()) // 3
    words = f"solve {job} --checkpoint c --checkpoint-every 0"
    assert simulated.run(words, GPUSIM_FAIL_LAUNCH=late).returncode == 3
    assert (simulated.folder / "c").exists()
    assert simulated.answer(f"{job} --checkpoint c --resume") == simulated.answer(job)


def refusal(spfw, words, content):
    (spfw.folder / "c").write_bytes(content)
    run = spfw.run(f"solve {words} --checkpoint c")
    assert (run.returncode, run.stdout) == (2, "")
    assert (spfw.folder / "c").read_bytes() == content
    return run.stderr


@pytest.fixture
def saved(spfw):
    spfw.solve(f"{SMALL} --checkpoint saved --time-limit 1e-9")
    return (spfw.folder / "saved").read_bytes()


def test_a_damaged_checkpoint_is_refused_and_left_alone(spfw, saved):
    places = random.Random(1).sample(range(len(saved)), 25)
    flipped = [saved[:k] + bytes([saved[k] ^ 4]) + saved[k + 1 :] for k in places]
    for content in [b"", saved + b"\n", *flipped, *(saved[:k] for k in [9, 17, *places])]:
        assert "cannot resume from c: " in refusal(spfw, f"{SMALL} --resume", content)


def test_a_later_format_is_named(spfw, saved):
    body = saved[:8] + struct.pack("<q", 3) + saved[16:-8]
    assert "format 3" in refusal(
        spfw, f"{SMALL} --resume", body + struct.pack("<q", zlib.crc32(body))
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("--shift 1", "--shift 2", "the objective is a different function"),
        ("--n 4", "--n 5", "variables: 4 there, 5 here"),
        ("rastrigin", "ackley", "the bounds"),
        ("--chains 5", "--chains 5 --seed 3", "the seed: 1 there, 3 here"),
        ("spfw", "auto", "the method"),
    ],
)
def test_another_search_s_checkpoint_is_refused(spfw, saved, old, new, message):
    assert message in refusal(spfw, SMALL.replace(old, new) + " --resume", saved)


def test_a_checkpoint_is_never_overwritten_by_a_new_run(spfw, saved):
    assert "exists already" in refusal(spfw, SMALL, saved)


def test_a_full_disk_loses_neither_checkpoint_nor_result(spfw, saved):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    command = spfw.command(f"solve {SMALL} --checkpoint saved --resume --json")
    run = subprocess.run(
        command, cwd=spfw.folder, preexec_fn=limit_file_size, capture_output=True, text=True
    )
    assert "any earlier checkpoint is kept" in run.stderr
    assert json.loads(run.stdout)["x"] == spfw.solve(SMALL)["x"]
    assert [path.read_bytes() for path in spfw.folder.iterdir()] == [saved]


def test_a_problem_too_large_for_memory_is_refused_before_it_is_identified(spfw):
    run = spfw.run("solve paper19 --n 1e12 --checkpoint saved")
    assert run.returncode == 2
    assert "needs about" in run.stderr
