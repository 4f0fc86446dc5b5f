"""How time and memory grow with size, and what each way to write a problem costs, as ratios."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from common import BUILD, ROOT, print_table, solve

MODEL = ROOT / "problems/paper19.mod"


def iteration_seconds(*words: object) -> float:
    """The least of three, less what a run of no iterations takes."""

    def seconds(iterations: int) -> float:
        options = ["--device=cpu", "--chains=2", f"--iterations={iterations}"]
        return min(float(solve(*words, *options)["seconds"]) for _ in range(3))

    return (seconds(8) - seconds(0)) / 8


def process_seconds(*words: object, runs: int = 3) -> float:
    def once() -> float:
        began = time.perf_counter()
        subprocess.run([BUILD / "spfw", *map(str, words)], stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(runs))


def peak_bytes(*words: object) -> int:
    process = subprocess.Popen([BUILD / "spfw", *map(str, words)], stdout=subprocess.DEVNULL)
    return 1024 * os.wait4(process.pid, 0)[2].ru_maxrss


def lines(count: int, line: Callable[[int], str]) -> str:
    return "".join(f"{line(i)}\n" for i in range(count))


def sample_files(n: int) -> dict[str, str]:
    """Each is a concave function of n variables in [0, 1]."""
    mps = lines(n, lambda i: f" x{i} f {i}") + "BOUNDS\n" + lines(n, lambda i: f" UP b x{i} 1")
    nl_header = (
        f"g3 1 1 0\n{n} 0 1 0 0\n0 1\n0 0\n0 {n} 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    )
    qplib = f"p\nQCB\nminimize\n{n}\n{n}\n" + lines(n, lambda i: f"{i + 1} {i + 1} -2")
    return {
        "mod": lines(n, lambda i: f"var x{i} >= 0, <= 1;")
        + "minimize f:"
        + lines(n, lambda i: f"- {i + 2}*x{i}^2")
        + ";",
        "lp": "Min ["
        + lines(n, lambda i: f"- {i + 2} x{i}^2")
        + "]/2\nst\nBounds\n"
        + lines(n, lambda i: f"x{i} <= 1")
        + "End",
        "mps": f"NAME p\nROWS\n N f\nCOLUMNS\n{mps}QUADOBJ\n"
        + lines(n, lambda i: f" x{i} x{i} -2")
        + "ENDATA",
        "nl": f"{nl_header}O0 0\no54\n{n}\n"
        + lines(n, lambda i: f"o46\nv{i}")
        + "b\n"
        + lines(n, lambda _: "0 0 1"),
        "qplib": qplib + "0\n0\n0\n1e30\n0\n0\n1\n0\n0\n0\n0\n0\n0\n0\n",
    }


def reading_ratios() -> dict[str, float]:
    seconds: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for n in (100_000, 1_000_000):
            for extension, text in sample_files(n).items():
                path = Path(folder) / f"sample.{extension}"
                path.write_text(text)
                seconds.setdefault(extension, []).append(process_seconds("check", path))
    return {extension: large / small for extension, (small, large) in seconds.items()}


def main() -> int:
    large = ["paper19", "--shift=1", "--n=1e5"]
    built_in = iteration_seconds(*large)
    huge = ["solve", "paper19", "--shift=1", "--n=1e7", "--iterations=2", "--device=cpu"]
    figures = [
        (
            "an iteration at n = 1e6 / at 1e5",
            iteration_seconds(*large[:2], "--n=1e6") / built_in,
            12,
        ),
        (
            "an iteration of paper19.mod / built in",
            iteration_seconds(MODEL, "--param=n=1e5", "--param=shift=0.9") / built_in,
            2,
        ),
        (
            "an iteration in float / in double",
            iteration_seconds(*large, "--precision=float") / built_in,
            1,
        ),
        ("numbers a coordinate in memory, n = 1e7", peak_bytes(*huge) / 8e7, 6),
        (
            "seconds to load paper19.mod, n = 1e6",
            process_seconds("check", MODEL, "--param=n=1e6", "--param=shift=0.9"),
            1,
        ),
        (
            "ms from process start to answer, paper14",
            1e3 * process_seconds("solve", "paper14", runs=21),
            50,
        ),
        *(
            (f"reading a .{name} file of 10 times the size", ratio, 15)
            for name, ratio in reading_ratios().items()
        ),
    ]
    print_table(
        ["figure", "measured", "at most"],
        [[name, f"{value:.3g}", str(most)] for name, value, most in figures],
    )
    return 1 if any(value > most for _, value, most in figures) else 0


if __name__ == "__main__":
    sys.exit(main())
