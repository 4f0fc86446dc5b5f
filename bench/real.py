"""The everyday problems of problems/real, each beside the method that a specialist would use."""

import argparse
import json
import math
import statistics
import subprocess
import sys
from typing import Any

from common import ROOT, print_table

FOLDER = ROOT / "problems/real"
CASES = sorted({path.stem for path in FOLDER.glob("*.py")} - {"common", "run"})
TOLERANCE = 1e-4
LEAST_PEER_SECONDS = 0.25


def run(*words: object) -> dict[str, Any]:
    command = [sys.executable, "-B", FOLDER / "run.py", *words]
    printed = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    line: dict[str, Any] = json.loads(printed.stdout.splitlines()[-1])
    if "error" in line:
        print(*words, line["error"], file=sys.stderr)
    line.setdefault("fun", math.inf)
    return line


def seconds_until(enough: float, line: dict[str, Any]) -> float:
    values = [*line.get("history", []), (line["wall"], line["fun"])]
    return next((float(at) for at, value in values if value <= enough), math.inf)


def compare_searches(cases: list[str], size: str, seconds: float, seeds: int) -> None:
    rows, ratios, leads = [], [], []
    for case in cases:
        peer = run(case, size, "peer", seconds)
        enough = peer["fun"] + TOLERANCE * abs(peer["fun"]) + 1e-12
        # The first seed gives the value at the end. The others stop at the peer's.
        ours = [run(case, size, "spfw", seconds, "seed=1")] + [
            run(case, size, "spfw", seconds, f"seed={seed}", f"target={enough!r}")
            for seed in range(2, seeds + 1)
        ]
        time = statistics.median(seconds_until(enough, each) for each in ours)
        value = ours[0]["fun"]
        # One that has taken half the time is not worth starting again.
        again = peer if 2 * peer["wall"] > seconds else run(case, size, "restarted", seconds)
        best = min(peer["fun"], again["fun"])
        leads.append((best - value) / (abs(best) + 1e-8))  # Two roundings of 0 are a tie.
        ratios.append(time / max(peer["wall"], LEAST_PEER_SECONDS))
        rows.append(
            [
                case,
                ours[0]["engine"],
                f"{peer['wall']:.2f}",
                f"{time:.2f}",
                f"{ratios[-1]:.2f}",
                f"{peer['fun']:.7g}",
                f"{best:.7g}",
                f"{value:.7g}",
                f"{leads[-1]:.3%}",
            ]
        )
    print_table(
        [
            "case",
            "engine",
            "peer, s",
            "spfw to its value, s",
            "ratio",
            "its value",
            "restarted",
            "ours at the end",
            "lower by",
        ],
        rows,
    )
    reached = [ratio for ratio in ratios if ratio < math.inf]
    mean = statistics.geometric_mean(reached)
    print(f"{len(reached)} of {len(cases)} reached; mean ratio {mean:.2f}")
    lower, higher = (sum(sign * lead > TOLERANCE for lead in leads) for sign in (1, -1))
    print(f"at the end {lower} are lower than the peer restarted, and {higher} higher")


def time_endings(cases: list[str], size: str, seconds: float) -> None:
    """A run should end within a second, or within five times the time of its last gain."""
    rows = []
    for case in cases:
        line = run(case, size, "spfw", 0, f"watched={seconds}")
        gain = seconds_until(line["fun"] + 1e-6 * abs(line["fun"]) + 1e-12, line)
        end = f"{line['wall']:.2f}" if line["reason"] != "interrupted" else "not yet"
        verdict = "late" if line["wall"] > max(1, 5 * gain) else ""
        rows.append([case, f"{gain:.2f}", end, verdict, f"{line['fun']:.7g}"])
    print_table(["with no limit", "last gain above 1e-6, s", "end, s", "", "value"], rows)


def compare_gradients(cases: list[str], size: str) -> None:
    lines = [line for case in cases if "spfw" in (line := run(case, size, "gradient"))]
    sides = ["spfw", "numpy", "jax"]
    print_table(
        ["ms for a gradient", *sides],
        [
            [line["case"], *(f"{1e3 * line.get(side, math.nan):.2f}" for side in sides)]
            for line in lines
        ],
    )
    mean = statistics.geometric_mean(line["spfw"] / line["numpy"] for line in lines)
    print(f"over NumPy's, in the geometric mean: {mean:.2f}")


def compare_cohorts(cases: list[str], size: str) -> None:
    counts = (1, 4, 16, 32)
    rows = []
    for case in cases:
        lines = [run(case, size, "spfw", 0, f"chains={count}", "iterations=8") for count in counts]
        rates = [line["nfev"] / line["seconds"] for line in lines]
        rows.append([case, f"{rates[0]:.0f}", *(f"{rate / rates[0]:.1f}" for rate in rates[1:])])
    print_table(
        ["evaluations a second", "one chain", *(f"times, with {c}" for c in counts[1:])], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--size", default="real")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--gradients", action="store_true", help="time those instead")
    parser.add_argument("--endings", action="store_true", help="watch runs that have no limit")
    parser.add_argument("--chains", action="store_true", help="time several together")
    arguments = parser.parse_args()
    if arguments.gradients:
        compare_gradients(arguments.cases, arguments.size)
    elif arguments.chains:
        compare_cohorts(arguments.cases, arguments.size)
    elif arguments.endings:
        time_endings(arguments.cases, arguments.size, arguments.seconds)
    else:
        compare_searches(arguments.cases, arguments.size, arguments.seconds, arguments.seeds)


if __name__ == "__main__":
    main()
