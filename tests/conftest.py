import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("SPFW_BUILD", ROOT / "build"))
os.environ["XDG_CACHE_HOME"] = str(BUILD / "cache")
os.environ["PYTHONPATH"] = str(BUILD / "python")
sys.path.insert(0, os.environ["PYTHONPATH"])


class Program:
    """The built program, run in a scratch folder."""

    root = ROOT
    build = BUILD

    def __init__(self, folder, launcher=()):
        self.folder = folder
        self.launcher = list(launcher)

    def command(self, words):
        return [*self.launcher, BUILD / "spfw", *words.split()]

    def start(self, words):
        pipe = subprocess.PIPE
        return subprocess.Popen(
            self.command(words), cwd=self.folder, stdout=pipe, stderr=pipe, text=True
        )

    def answer(self, words, **settings):
        """All of a result that must not depend on where, or in how many parts, it was computed."""
        result = self.solve(words, **settings)
        return {key: result[key] for key in result.keys() - {"seconds", "hardware", "warnings"}}

    def run(self, words, **settings):
        environment = os.environ | {name: str(value) for name, value in settings.items()}
        return subprocess.run(
            self.command(words), cwd=self.folder, env=environment, capture_output=True, text=True
        )

    def solve(self, words, code=0, **settings):
        run = self.run(f"solve {words} --json", **settings)
        assert run.returncode == code, run.stderr
        return json.loads(run.stdout)


@pytest.fixture
def spfw(tmp_path):
    return Program(tmp_path)


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.002)

    return wait


@pytest.fixture
def on_ranks(tmp_path):
    if not (BUILD / "libspfw_mpi.so").exists():
        pytest.skip("built without MPI")
    options = (
        "--allow-run-as-root --oversubscribe --bind-to none --mca btl self,vader --mca pml ob1"
    )
    return lambda ranks, *inner: Program(
        tmp_path, ["mpirun", *options.split(), "-n", str(ranks), *inner]
    )


@pytest.fixture
def simulated(tmp_path):
    if not (BUILD / "gpusim").exists():
        pytest.skip("built without a CUDA Toolkit")
    return Program(tmp_path, [ROOT / "scripts/gpusim"])
