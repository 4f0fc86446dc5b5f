"""What the benchmarks share: running the program, and printing tables."""

import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("SPFW_BUILD", ROOT / "build"))


class RefusedError(Exception):
    """The program printed no result."""


def build_program() -> None:
    subprocess.run([ROOT / "scripts/run", "--version"], stdout=subprocess.DEVNULL, check=True)


def solve(*words: object) -> dict[str, Any]:
    command = [str(word) for word in (BUILD / "spfw", "solve", *words, "--json")]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if not run.stdout:
        raise RefusedError(run.stderr.strip() or f"exit code {run.returncode}")
    result: dict[str, Any] = json.loads(run.stdout)
    return result


def print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(len(row[i]) for row in [header, *rows]) for i in range(len(header))]
    for row in [header, ["-" * width for width in widths], *rows]:
        print("| " + " | ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)) + " |")
    print(flush=True)


def seconds_of_peer(script: str, limit: float, *words: object) -> float:
    """The seconds that the script prints, if within the limit. It may crash or overrun."""
    command = [sys.executable, str(ROOT / "bench" / script), *map(str, words)]
    try:
        run = subprocess.run(
            command, capture_output=True, text=True, timeout=2 * limit + 5, check=False
        )
    except subprocess.TimeoutExpired:
        return math.inf
    found = re.search(r"^seconds (\d\S*)", run.stdout, re.MULTILINE)
    return float(found[1]) if found and float(found[1]) <= limit else math.inf
