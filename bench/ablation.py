"""What each ingredient of `auto` is worth: the same problems, with one left out at a time."""

import argparse
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

from collection import read_collection
from common import BUILD, ROOT, print_table

Case = tuple[Sequence[object], float]  # A problem and its target.


def ingredients() -> dict[str, int]:
    text = (ROOT / "kernels/settings.h").read_text()
    found = re.findall(r"k(\w+) = (\d+),", text[text.index("enum Ingredient") :])
    return {re.sub("(?<=.)([A-Z])", r" \1", name).lower(): int(bit) for name, bit in found}


def own_cases() -> dict[str, list[Case]]:
    def model(name: str, setting: str) -> list[object]:
        return [ROOT / f"problems/{name}.mod", f"--param={setting}"]

    outer: list[Case] = [
        ([name, f"--n={n}", "--shift=1"], 1e-6)
        for name in ("paper20", "ackley")
        for n in (2, 10, 100, 100_000)
    ]
    return {
        "outer": [*outer, (model("balance", "n=1000"), -952.0)],
        "coupled": [
            (model("levy", "n=3000"), 1e-6),
            (model("rotated-rastrigin", "n=30"), 1e-6),
            (model("lennard-jones", "atoms=26"), -108.315615),
        ],
        "narrow": [(model("budget", "n=200"), -20 + 1e-6), (model("large/ring", "n=100"), 1e-4)],
        "points": [(model("lennard-jones", "atoms=55"), -279.24846)],
        "wide": [(model("budget", "n=2000"), -200 + 1e-6), (model("wells", "n=1000"), 1e-6)],
        "patches": [(model(f"large/{name}", "n=2000"), 1e-4) for name in ("fours", "ring")],
        "folded": [(model("net", "m=14"), 1e-6)],
        "glass": [(model("glass", "m=40"), -1568.0)],
        "depots": [(model("depots", "customers=200"), 259.1705)],
        "peaks": [(model("peaks", "peaks=30"), 20.0)],
        "centres": [(model("centres", "clusters=12"), 7013.8)],
        "assets": [(model("assets", "n=2000"), 0.0119)],
    }


def measure(cases: list[Case], omitted: int, seeds: int, seconds: float) -> str:
    def run(job: tuple[Case, int]) -> dict[str, Any]:
        (words, target), seed = job
        limits = [f"--target={target!r}", f"--time-limit={seconds}", "--iterations=1000"]
        limits += ["--threads=1", "--device=cpu"]
        command = [BUILD / "spfw_ablation", "solve", *words, *limits, f"--seed={seed}", "--json"]
        environment = os.environ | {"SPFW_OMIT": str(omitted)}
        output = subprocess.run(
            [str(word) for word in command], env=environment, capture_output=True, check=False
        ).stdout
        result: dict[str, Any] = json.loads(output)
        return result

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(
            pool.map(run, [(case, seed) for case in cases for seed in range(1, seeds + 1)])
        )
    misses = sum(result["status"] != "target_reached" for result in results)
    work = geometric_mean(result["evaluations"] + 1 for result in results)
    time = 1e3 * mean(result["seconds"] for result in results)
    return f"{work:.0f}, {time:.1f} ms" + (f" ({misses})" if misses else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="more problems, with a reference.csv")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=1.5)
    arguments = parser.parse_args()
    families = own_cases()
    with tempfile.TemporaryDirectory() as scratch:
        if folder := arguments.folder:
            for each in read_collection(folder, folder / "reference.csv", Path(scratch), ""):
                families.setdefault(each.family, []).append(([each.path], each.target))
        rows = [
            [
                name,
                *(
                    measure(cases, bit, arguments.seeds, arguments.seconds)
                    for cases in families.values()
                ),
            ]
            for name, bit in ({"nothing": 0} | ingredients()).items()
        ]
    print("To target on one thread: geometric mean evaluations, mean time (runs that missed it)\n")
    print_table(["left out", *families], rows)


if __name__ == "__main__":
    main()
