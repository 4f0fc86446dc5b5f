import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("SPFW_BUILD", ROOT / "build"))
os.environ["XDG_CACHE_HOME"] = str(BUILD / "cache")


class Program:
    """The built program, run in a scratch folder."""

    root = ROOT
    build = BUILD

    def __init__(self, folder, launcher=()):
        self.folder = folder
        self.launcher = list(launcher)

    def command(self, words):
        return [*self.launcher, BUILD / "spfw", *words.split()]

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
def simulated(tmp_path):
    if not (BUILD / "gpusim").exists():
        pytest.skip("built without a CUDA Toolkit")
    return Program(tmp_path, [ROOT / "scripts/gpusim"])
