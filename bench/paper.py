"""Solve the paper's 20 problems on many seeds, and compare with their true optima."""

import argparse
import re
import sys

from common import ROOT, build_program, print_table, solve

# At n = 100,000. The other optima are read from the table behind `spfw reproduce`.
LARGE = {"paper19": -10_000.0, "paper19-table": -110_000.0, "paper20": 0.0}


def optima() -> dict[str, float]:
    runs = re.findall(r'\{"(paper\d+)",.* (\S+)\},', (ROOT / "src/cli/paper_runs.h").read_text())
    return {name: float(value) for name, value in runs if name not in LARGE}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to spfw solve.")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--small", action="store_true", help="leave out 19 and 20, at n = 100,000")
    arguments, extra = parser.parse_known_args()
    build_program()
    rows, misses = [], 0
    for name, optimum in (optima() | ({} if arguments.small else LARGE)).items():
        results = []
        for seed in range(1, arguments.seeds + 1):
            size = ["--n", 100_000] if name in LARGE else []
            shift = ["--shift", seed] if name in ("paper19", "paper20") else []
            results.append(solve(name, "--seed", seed, *size, *shift, *extra))
        errors = [abs(r["objective"] - optimum) / max(1, abs(optimum)) for r in results]
        solved = sum(
            e <= 1e-7 and r["max_violation"] <= 1e-8 for e, r in zip(errors, results, strict=True)
        )
        misses += len(results) - solved
        worst = [max(r[key] for r in results) for key in ("max_violation", "fw_gap", "seconds")]
        rows.append(
            [name, f"{solved}/{len(results)}", *(f"{v:.2g}" for v in (max(errors), *worst))]
        )
    print_table(["problem", "solved", "worst error", "violation", "gap", "seconds"], rows)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
