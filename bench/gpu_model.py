"""A model of one iteration's time on three GPUs, from the simulator's counters. None is measured.

A kernel takes as long as the slowest of its memory traffic, its FP64 arithmetic and its
instructions, on the multiprocessors that its blocks reach. Launches, waits, meetings of all a
team's blocks and the bus are added. A thread's latencies and local memory are not counted.
"""

import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import BUILD, ROOT, build_program, print_table, solve

# Assumed: typical figures for a kernel's launch, a wait with its small copy, and a meeting.
LAUNCH_SECONDS, WAIT_SECONDS, MEETING_SECONDS = 4e-6, 10e-6, 3e-6
CORES_OF_HOST = 16

DENSE_QUADRATIC = """param n; var x{1..n} >= 0, <= 1;
minimize f: sum{i in 1..n, j in 1..n} (sin(i*j) - 0.2)*x[i]*x[j];"""


@dataclass
class Gpu:
    multiprocessors: int
    clock: float
    fp64_lanes: int  # Of a multiprocessor, as are the next.
    lanes: int
    bandwidth: float
    bus: float

    def seconds(self, counted: dict[str, Any], scale: float) -> float:
        """The work is `scale` times that counted, with as many launches, waits and bytes."""
        total = WAIT_SECONDS * counted["bus"]["waits"] + counted["bus"]["bytes"] / self.bus
        for each in counted["kernels"].values():
            # cuBLAS is counted by its arithmetic alone.
            blocks = scale * each["blocks"] / each["launches"] if each["blocks"] else float("inf")
            cycles = max(
                each["fp64"] / self.fp64_lanes,
                max(32 * each["warp_instructions"], each["fp32"]) / self.lanes,
            )
            total += MEETING_SECONDS * each["meetings"]
            total += LAUNCH_SECONDS * each["launches"] + scale * max(
                max(32 * each["sectors"], each["bytes"]) / self.bandwidth,
                cycles / self.clock / min(max(blocks, 1), self.multiprocessors),
            )
        return float(total)


GPUS = {
    "T4": Gpu(40, 1.59e9, 2, 64, 320e9, 12e9),
    "RTX 4090": Gpu(128, 2.52e9, 2, 128, 1008e9, 24e9),
    "H100": Gpu(132, 1.98e9, 64, 128, 3350e9, 48e9),
}


def count(words: str, folder: Path) -> dict[str, Any]:
    """The counters of the first iteration, without those of the start."""
    runs = []
    for iterations in (0, 1):
        command = [str(ROOT / "scripts/gpusim"), str(BUILD / "spfw"), "solve", *words.split()]
        subprocess.run(
            [*command, "--device=gpu", f"--iterations={iterations}"],
            env=os.environ | {"GPUSIM_COUNTERS": str(folder / "counters.json")},
            capture_output=True,
            check=True,
        )
        runs.append(json.loads((folder / "counters.json").read_text()))
    start, both = runs

    def since(now: dict[str, int], before: dict[str, int]) -> dict[str, int]:
        return {key: value - before.get(key, 0) for key, value in now.items()}

    kernels = {
        name: since(each, start["kernels"].get(name, {})) for name, each in both["kernels"].items()
    }
    return {
        "bus": since(both["bus"], start["bus"]),
        "kernels": {name: each for name, each in kernels.items() if each["launches"] > 0},
    }


def seconds_on_cpu(words: str) -> tuple[str, float]:
    start, both = (solve(*words.split(), "--device=cpu", f"--iterations={k}") for k in (0, 1))
    return both["engine"], (both["seconds"] - start["seconds"]) * (os.cpu_count() or 1)


def main() -> None:
    build_program()
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "dense.mod").write_text(DENSE_QUADRATIC)
        problems = ROOT / "problems"
        # The size that is simulated, and the one that is modelled.
        for label, words, small, large in [
            ("separable", "paper19 --shift=1 --chains=1 --n={}", 50_000, 1_000_000),
            (
                "the same in float",
                "paper19 --shift=1 --chains=1 --precision=float --n={}",
                50_000,
                1_000_000,
            ),
            (
                "coupled: ring",
                f"{problems}/large/ring.mod --chains=1 --param=n={{}}",
                2000,
                1_000_000,
            ),
            (
                "the same in float",
                f"{problems}/large/ring.mod --chains=1 --precision=float --param=n={{}}",
                2000,
                1_000_000,
            ),
            ("small chains", "paper16 --chains={}", 2000, 1_000_000),
            ("sparse quadratic", f"{problems}/wells.mod --chains={{}}", 2, 1000),
            ("dense quadratic", f"{folder}/dense.mod --param=n=1000 --chains={{}}", 2, 256),
        ]:
            counted, scale = count(words.format(small), folder), large / small
            engine, core_seconds = seconds_on_cpu(words.format(large))
            launches = sum(each["launches"] for each in counted["kernels"].values())
            speeds = (
                core_seconds / CORES_OF_HOST / gpu.seconds(counted, scale) for gpu in GPUS.values()
            )
            bus = [str(counted["bus"]["waits"]), str(counted["bus"]["bytes"])]
            ratios = [f"{speed:.1f}" for speed in speeds]
            single, double = (
                sum(each[unit] for each in counted["kernels"].values()) for unit in ("fp32", "fp64")
            )
            share = f"{double / (single + double):.0%}"
            rows.append([label, engine, f"{large:,}", str(launches), *bus, share, *ratios])
    print(f"Modelled, not measured: speed over {CORES_OF_HOST} of this CPU's cores\n")
    print_table(
        ["work", "engine", "n or chains", "launches", "waits", "bus, bytes", "FP64", *GPUS], rows
    )


if __name__ == "__main__":
    main()
