"""How soon optima are proved, beside solvers that also prove them. No bound may pass an optimum."""

import argparse
import csv
import math
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from collection import read_collection
from common import ROOT, build_program, print_table, seconds_of_peer, solve
from contest import CORES
from provers import PROVERS

PARTS = ["large", "small", "valid", "sizes"]
# With the gap of each.
LARGE = {
    **dict.fromkeys(("paper19", "paper20", "rastrigin", "ackley"), 1e-6),
    **dict.fromkeys(("pairs", "budget", "ten-rows"), 1e-4),
    "dispatch": 2e-6,
}


def file_of(name: str) -> Path:
    return ROOT / f"problems/large/{name}.mod"


def own_seconds(seconds: float, *words: object) -> float:
    result = solve(*words, "--prove", f"--time-limit={seconds}")
    return float(result["seconds"]) if result["proved"] else math.inf


def peer_seconds(peer: str, seconds: float, gap: float, *model: object) -> float:
    return seconds_of_peer("provers.py", seconds, peer, seconds, gap, *model)


def large() -> bool:
    rows, met = [], True
    for name, gap in LARGE.items():
        words = [file_of(name)] if file_of(name).exists() else [name, "--n=1e5", "--shift=1"]
        search, proof = solve(*words)["seconds"], solve(*words, f"--gap={gap}")
        ratio = proof["seconds"] / search
        rows.append(
            [name, str(proof["proved"]), *(f"{t:.2f}" for t in (search, proof["seconds"], ratio))]
        )
        met = met and proof["proved"] and ratio <= 10
    print_table(["n = 100,000", "proved", "search, s", "with the proof", "ratio"], rows)
    return met


def small(title: str, paths: list[Path], peers: list[str]) -> None:
    """A peer has one core, so as many run at once as there are."""
    times = {"spfw": [own_seconds(1, path) for path in paths]}
    with ThreadPoolExecutor(CORES) as pool:
        for peer in peers:
            jobs = [pool.submit(peer_seconds, peer, 1, 1e-6, path) for path in paths]
            times[peer] = [job.result() for job in jobs]
    rows = [
        [name, str(sum(t <= 1 for t in each)), f"{1e3 * sorted(each)[len(each) // 2]:.3g}"]
        for name, each in times.items()
    ]
    print_table([f"{title}: {len(paths)}", "proved in 1 s", "median ms"], rows)
    missed = [path.name for path, t in zip(paths, times["spfw"], strict=True) if t > 1]
    print("spfw misses:", *missed, "\n", flush=True)


def valid(folder: Path) -> bool:
    """Published values are rounded, so a bound may pass one by their margin."""
    passed, bounded = [], 0
    with tempfile.TemporaryDirectory() as scratch:
        instances = read_collection(folder, folder / "reference.csv", Path(scratch), "")
        for each in instances:
            for search in (["--iterations=0", "--chains=1"], []):
                bound = solve(each.path, "--prove", "--time-limit=0.3", *search)["bound"]
                bounded += bound is not None
                if bound is not None and each.sign * (bound - each.target) > 0:
                    passed.append(f"{each.name} {search}: {bound} against {each.reference}")
    print(f"{bounded} of {2 * len(instances)} runs give a bound; {len(passed)} pass the reference")
    print(*passed, sep="\n", flush=True)
    return not passed


def sizes(peers: list[str], seconds: float) -> None:
    def largest(name: str, solver: str, folder: str) -> str:
        reached = "none"
        for n in (2, 10, 40, 200, 1000, 10_000, 100_000):
            model: list[object] = [name, n, 1]
            words: list[object] = [name, f"--n={n}", "--shift=1"]
            if file_of(name).exists():
                if name == "dispatch" and n < 40:
                    continue
                size = f"copies default {n // 40}" if name == "dispatch" else f"n default {n}"
                path = Path(folder) / f"{name}-{solver}.mod"
                path.write_text(
                    re.sub(r"\b(n|copies) default \d+", size, file_of(name).read_text())
                )
                model = words = [path]
            if solver == "spfw":
                took = own_seconds(seconds, *words, f"--gap={LARGE[name]}")
            else:
                took = peer_seconds(solver, seconds, LARGE[name], *model)
            if math.isfinite(took):
                reached = f"{n:,}"
            elif solver != "spfw":
                break
        return reached

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(CORES) as pool:
        rows = [[name, largest(name, "spfw", folder)] for name in LARGE]
        jobs = [[pool.submit(largest, name, peer, folder) for peer in peers] for name in LARGE]
        for row, own in zip(rows, jobs, strict=True):
            row += [job.result() for job in own]
    print_table([f"largest n proved in {seconds:g} s", "spfw", *peers], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="with a reference.csv that gives n")
    parser.add_argument("--parts", default=",".join(PARTS), help="default: %(default)s")
    parser.add_argument("--seconds", type=float, default=20, help="for each of the sizes")
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    parts, folder = arguments.parts.split(","), arguments.folder
    peers = [] if arguments.no_peers else list(PROVERS)
    build_program()
    met = "large" not in parts or large()
    if "small" in parts:
        small("the paper", [ROOT / f"problems/paper{k}.mod" for k in range(1, 19)], peers)
    if "small" in parts and folder:
        listed = csv.DictReader((folder / "reference.csv").read_text().splitlines())
        paths = [folder / row["file"] for row in listed if int(row["n"]) <= 10]
        small("published, n <= 10", [p for p in paths if p.suffix in (".mod", ".nl")], peers)
    if "valid" in parts and folder:
        met = valid(folder) and met
    if "sizes" in parts:
        sizes(peers, arguments.seconds)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
