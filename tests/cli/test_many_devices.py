import os
import signal
import subprocess
from pathlib import Path

import pytest

LARGE = Path(__file__).parent.parent.parent / "problems/large"
JOBS = [
    "rastrigin --n 500 --shift 1 --method spfw --chains 7 --iterations 20 --minima 3",
    "paper20 --n 300 --shift 2 --chains 2",
    "open.mod --chains 11 --wave 5",
    f"{LARGE}/budget.mod --param n=300 --chains 3 --iterations 3",
    f"{LARGE}/../wide.mod --param n=300 --chains 3 --iterations 3",
    "phases.mod --chains 5 --iterations 1",
]


@pytest.fixture(autouse=True)
def models(tmp_path):
    (tmp_path / "open.mod").write_text(
        "var x; var y; minimize f: (x - 700)^2 + y^2 - 9*cos(y); c: x + y >= 1;"
    )
    # Its matrix is large enough for the chains' products to be made together.
    (tmp_path / "phases.mod").write_text(
        """param a{i in 1..1100, j in 1..1000} := sin(i*j*j); var x{1..1000} >= -0.1, <= 0.1;
        minimize f: sum{i in 1..1100} ((sum{j in 1..1000} a[i,j]*x[j])^2 - 1)^2;"""
    )


@pytest.mark.parametrize("job", JOBS)
def test_ranks_do_not_change_a_bit(spfw, on_ranks, job):
    expected = spfw.answer(f"{job} --device cpu --chains-csv 1.csv")
    for ranks in (2, 3):
        assert on_ranks(ranks).answer(f"{job} --device cpu --chains-csv {ranks}.csv") == expected
        assert (spfw.folder / f"{ranks}.csv").read_text() == (spfw.folder / "1.csv").read_text()


@pytest.mark.parametrize(
    "job", ["ackley --n 3 --chains 45 --minima 2", "paper19 --n 99 --chains 3", JOBS[2]]
)
def test_gpus_do_not_change_a_bit(simulated, job):
    job += " --device gpu"
    expected = simulated.answer(job)
    assert simulated.answer(job, GPUSIM_DEVICES=2) == expected
    assert simulated.answer(f"{job} --gpus 2,0", GPUSIM_DEVICES=3) == expected


def test_the_gpus_chosen_are_the_ones_used(simulated):
    job = "paper19 --n 5 --chains 4 --device gpu"
    assert simulated.solve(job, GPUSIM_DEVICES=3)["hardware"].startswith("3 x ")
    assert simulated.solve(f"{job} --gpus 0,2", GPUSIM_DEVICES=3)["hardware"].startswith("2 x ")
    assert "only GPUs 0 to 0" in simulated.run(f"solve {job} --gpus 1").stderr


def test_ranks_divide_a_machine_s_gpus(simulated, on_ranks):
    job = "paper19 --n 40 --chains 9 --device gpu"
    result = on_ranks(2, *simulated.launcher).solve(job, GPUSIM_DEVICES=4)
    assert result["hardware"].startswith("2 x [2 x [")
    assert result["x"] == simulated.solve(job)["x"]


def test_a_rank_s_error_ends_the_job_with_its_message(on_ranks):
    (on_ranks(2).folder / "0.mod").write_text("var x >= 0, <= 1; minimize f: x;")
    job = on_ranks(2, "bash", "-c", 'exec "$0" solve $OMPI_COMM_WORLD_RANK.mod')
    run = job.run("")
    assert run.returncode == 2
    assert "rank 1: " in run.stderr and "1.mod" in run.stderr
    (job.folder / "1.mod").write_text("var x >= 0, <= 1; minimize f: -x;")
    assert "rank 1 was given another problem" in job.run("").stderr


def test_a_job_whose_rank_was_killed_ends_and_resumes(spfw, on_ranks, wait_for):
    job = "rastrigin --n 20000 --method spfw --chains 4 --iterations 200 --device cpu"
    with on_ranks(2).start(f"solve {job} --checkpoint c --checkpoint-every 0") as process:
        wait_for((spfw.folder / "c").exists)
        ranks = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.kill(int(ranks[-1]), signal.SIGKILL)
        try:
            _, errors = process.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            process.terminate()
            raise
    assert process.returncode != 0 and "rank 1" in errors
    assert on_ranks(3).answer(f"{job} --checkpoint c --resume") == spfw.answer(job)


def test_every_rank_begins_at_the_same_warm_start(spfw, on_ranks):
    (spfw.folder / "rod.mod").write_text(
        """param n := 400; var t{i in 1..n} := 0.3*sin(6.28*i/n);
        minimize f: n*sum{i in 2..n} (t[i] - t[i-1])^2 + 10*(t[1]^2 + t[n]^2)
          + 200*((sum{i in 1..n} cos(t[i])/n - 0.3)^2 + (sum{i in 1..n} sin(t[i])/n)^2);"""
    )
    job = "rod.mod --start given --iterations 1 --device cpu"
    spfw.solve(f"{job} --chains-csv 1.csv")
    on_ranks(2).solve(f"{job} --chains-csv 2.csv")
    assert (spfw.folder / "2.csv").read_text() == (spfw.folder / "1.csv").read_text()
