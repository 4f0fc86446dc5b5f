import os
import subprocess

import pytest
from conftest import BUILD, ROOT


def output_of(*command):
    return subprocess.check_output(command, text=True, env=os.environ | {"GPUSIM_SEED": "3"})


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that was moved, with the example built against it."""
    folder = tmp_path_factory.mktemp("install")
    output_of("cmake", "--install", BUILD, "--prefix", folder / "first")
    moved = (folder / "first").rename(folder / "moved")
    output_of(
        "cmake",
        "-G",
        "Ninja",
        "-S",
        ROOT / "examples",
        "-B",
        moved / "example",
        f"-DCMAKE_PREFIX_PATH={moved}",
    )
    output_of("cmake", "--build", moved / "example")
    return moved


def test_the_example_solves_its_own_functor(prefix):
    assert float(output_of(prefix / "example/functor", "cpu").split()[0]) == pytest.approx(
        0, abs=1e-9
    )


def test_the_example_and_the_program_find_the_gpu_plug_in(prefix, simulated):
    words = output_of(*simulated.launcher, prefix / "example/functor", "gpu").split()
    assert float(words[0]) == pytest.approx(0, abs=1e-9)
    assert "simulat" in " ".join(words).lower()
    assert "none" not in output_of(*simulated.launcher, prefix / "bin/spfw", "info")


def test_no_test_equipment_or_internal_name_is_installed(prefix):
    assert not list(prefix.rglob("libcu*"))
    names = output_of("nm", "-DC", "--defined-only", next(prefix.rglob("libspfw.so")))
    assert " T spfw::solve(" in names
    assert " T spfw::detail" not in names
