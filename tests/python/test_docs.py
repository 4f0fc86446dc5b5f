"""Runs each page's examples, in order, in one folder.

Blocks marked sh, python or cpp are run. An ampl block is written to the file that its first line
names. Blocks marked console install things or take long, and are left alone.
"""

import os
import re
import subprocess
import sys

import pytest
from conftest import BUILD, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(ampl|sh|python|cpp)\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    for name in ("problems", "scripts"):
        (tmp_path / name).symlink_to(ROOT / name)
    environment = os.environ | {
        "PATH": f"{BUILD}:{os.environ['PATH']}",
        "SPFW_BUILD": str(BUILD),
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_btl": "self,vader",
        "OMPI_MCA_pml": "ob1",
    }
    link = (
        f"c++ -std=c++20 -I{ROOT}/include -x c++ - -L{BUILD} -Wl,-rpath,{BUILD} -lspfw && ./a.out"
    )
    for language, text in blocks(page):
        if language == "ampl":
            (tmp_path / text.split()[1]).write_text(text)
        elif "scripts/gpusim" not in text or (BUILD / "gpusim").exists():
            command = {
                "sh": ["bash", "-ec", text],
                "python": [sys.executable, "-Werror", "-c", text],
                "cpp": ["bash", "-c", link],
            }
            subprocess.run(
                command[language], input=text, text=True, cwd=tmp_path, env=environment, check=True
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\w`?\]\(([^)#:]+)[^):]*\)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_every_flag_is_documented(spfw):
    flags = set(re.findall(r"--[a-z][-\w]+", spfw.run("solve --help").stdout)) - {"--help"}
    assert flags <= set(re.findall(r"--[a-z][-\w]+", (ROOT / "docs/options.md").read_text()))
