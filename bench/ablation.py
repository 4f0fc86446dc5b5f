"""What each ingredient of `auto` is worth: the same problems, with one left out at a time."""

import argparse
import json
import os
import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean

from collection import read_collection
from common import BUILD, ROOT, print_table

Case = tuple[list[object], float]  # A problem and its target.


def ingredients() -> dict[str, int]:
    text = (ROOT / "kernels/settings.h").read_text()
    found = re.findall(r"k(\w+) = (\d+),", text[text.index("enum Ingredient") :])
    return {re.sub("(?<=.)([A-Z])", r" \1", name).lower(): int(bit) for name, bit in found}


def own_cases() -> dict[str, list[Case]]:
    def model(name: str, setting: str) -> list[object]:
        return [ROOT / f"problems/{name}.mod", f"--param={setting}"]

    return {
        "outer": [
            ([name, f"--n={n}", "--shift=1"], 1e-6)
            for name in ("paper20", "ackley")
            for n in (10, 10_000)
        ],
        "coupled": [
            (model("levy", "n=3000"), 1e-6),
            (model("rotated-rastrigin", "n=30"), 1e-6),
            (model("lennard-jones", "atoms=26"), -108.315615),
        ],
    }


def measure(cases: list[Case], omitted: int, seeds: int, seconds: float) -> str:
    def run(job: tuple[Case, int]) -> float:
        (words, target), seed = job
        limits = [f"--target={target!r}", f"--time-limit={seconds}", "--threads=1", "--device=cpu"]
        command = [BUILD / "spfw_ablation", "solve", *words, *limits, f"--seed={seed}", "--json"]
        environment = os.environ | {"SPFW_OMIT": str(omitted)}
        output = subprocess.run(
            [str(word) for word in command], env=environment, capture_output=True, check=False
        ).stdout
        result = json.loads(output)
        return float(result["seconds"]) if result["status"] == "target_reached" else seconds

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        times = list(
            pool.map(run, [(case, seed) for case in cases for seed in range(1, seeds + 1)])
        )
    misses = times.count(seconds)
    return f"{1e3 * geometric_mean(times):.3g}" + (f" ({misses})" if misses else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="more problems, with a reference.csv")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=1)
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
    print("Geometric mean milliseconds to target on one thread (runs that missed it)\n")
    print_table(["left out", *families], rows)


if __name__ == "__main__":
    main()
