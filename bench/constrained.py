"""Published models with nonlinear constraints, beside Ipopt restarted on two cores, and SCIP."""

import argparse
import csv
import math
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from collection import Instance, read_collection
from common import build_program, print_table, seconds_of_peer, solve
from constrained_peers import MOST_VIOLATION

TOLERANCE = 1e-4


def own_seconds(each: Instance, limit: float) -> float:
    result = solve(each.path, f"--target={each.target!r}", f"--time-limit={limit}")
    reached = result["status"] == "target_reached" and result["max_violation"] <= MOST_VIOLATION
    return float(result["seconds"]) if reached else math.inf


def peer_seconds(each: Instance, limit: float, peer: str, seed: int = 0) -> float:
    words = peer, limit, each.sign * each.target, seed, each.path
    return seconds_of_peer("constrained_peers.py", limit, *words)


def compare(instances: list[Instance], limit: float) -> None:
    times = {"spfw": [own_seconds(each, limit) for each in instances]}
    with ThreadPoolExecutor(2) as pool:
        first = list(pool.map(lambda each: peer_seconds(each, limit, "Ipopt"), instances))

        def with_second_core(each: Instance, so_far: float) -> float:
            return min(so_far, peer_seconds(each, min(limit, so_far), "Ipopt", 1))

        times["Ipopt"] = list(pool.map(with_second_core, instances, first))
        times["SCIP"] = list(pool.map(lambda each: peer_seconds(each, limit, "SCIP"), instances))
    rows = []
    for name, theirs in times.items():
        both = [a / b for a, b in zip(times["spfw"], theirs, strict=True) if a + b < math.inf]
        ratio = f"{statistics.geometric_mean(both):.2f}" if both else "-"
        rows.append([name, str(sum(map(math.isfinite, theirs))), ratio])
    title = f"{len(instances)} models, {limit:g} s"
    print_table([title, "solved", "our time over its own, where both do"], rows)
    for name in ("spfw", "Ipopt"):
        missed = [each.name for each, t in zip(instances, times[name], strict=True) if t > limit]
        print(name, "misses:", *missed, "\n", flush=True)


def prove(instances: list[Instance]) -> bool:
    proved, passed = [], []
    for each in instances:
        for search in (["--iterations=0"], []):
            result = solve(each.path, f"--gap={TOLERANCE}", "--time-limit=1", *search)
            if result["bound"] is not None and each.sign * (result["bound"] - each.target) > 0:
                passed.append(each.name)
        proved.append(result["proved"])
    print(f"{sum(proved)} of {len(proved)} with n <= 10 and a known optimum are proved in 1 s")
    print("not:", *(each.name for each, done in zip(instances, proved, strict=True) if not done))
    print("bounds that pass a reference:", *passed or ["none"])
    return not passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with a reference.csv that gives n")
    parser.add_argument("--parts", default="small,large,prove", help="default: %(default)s")
    arguments = parser.parse_args()
    listed = arguments.folder / "reference.csv"
    sizes = {row["file"]: int(row["n"]) for row in csv.DictReader(listed.read_text().splitlines())}
    build_program()
    with tempfile.TemporaryDirectory() as scratch:
        instances = read_collection(arguments.folder, listed, Path(scratch), "")
    for each in instances:
        each.tolerance = TOLERANCE
    if "small" in arguments.parts:
        compare([each for each in instances if sizes[each.name] < 100], 1)
    if "large" in arguments.parts:
        compare([each for each in instances if sizes[each.name] >= 100], 5)
    tiny = [each for each in instances if sizes[each.name] <= 10 and each.proven]
    return 0 if "prove" not in arguments.parts or prove(tiny) else 1


if __name__ == "__main__":
    raise SystemExit(main())
