"""Profile the GPU kernels without a GPU.

Runs the solver on the simulator for its counters, asks ptxas for registers and spills, and derives
occupancy and a roofline bound. Nothing printed here is a measured GPU time.
"""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from common import BUILD, ROOT, build_program, print_table

# Shared memory of a multiprocessor, in bytes. Both have 65,536 registers, 64 warps and 32 blocks.
ARCHITECTURES = {"sm_80": 164 << 10, "sm_90": 228 << 10}
H100_MULTIPROCESSORS = 132
# Bytes, FP64 and FP32 operations a second. A fused multiply-add counts as two.
DEVICES = {
    "A100": (2039e9, 9.7e12, 19.5e12),
    "H100": (3350e9, 33.5e12, 67e12),
    "RTX 4090": (1008e9, 1.29e12, 82.6e12),
}
# The least bytes a coordinate that each step must move, apart from the problem's own data.
LEAST_BYTES = {
    "place": 8,
    "linearise": 8,
    "search_line": 8,
    "perturb": 8,
    "explore": 16,
    "move": 16,
}

DENSE_QUADRATIC = """param n; var x{1..n} >= 0, <= 1;
minimize f: sum{i in 1..n, j in 1..n} sin(i*j)*x[i]*x[j];"""
FITS = """import numpy as np, spfw
def wave(t, a, b, c): return a * np.exp(-b * t) * np.sin(c * t)
rng, t = np.random.default_rng(1), np.linspace(0, 3, 25)
p = rng.uniform([0.5, 0.1, 2], [2.5, 1.5, 19], (5000, 3))
y = wave(t, *p.T[..., None]) + rng.normal(0, 0.05, (5000, 25))
spfw.curve_fit(wave, t, y, 1.03 * p, chains=1, device="gpu")"""
PARTS = ["kernels", "shares", "products"]

Counters = dict[str, int]


@dataclass
class Resources:
    registers: int
    spilled_bytes: int
    stack_bytes: int

    def occupancy(self, counters: Counters, shared_limit: int) -> float:
        warps = math.ceil(counters["block_size"] / 32)
        warp_registers = math.ceil(self.registers / 8) * 256
        by_registers = 4 * (16384 // warp_registers) // warps
        by_shared = shared_limit // (counters["shared_bytes"] + 1024)
        return min(by_registers, by_shared, 64 // warps, 32) * warps / 64


def simulate(words: str, folder: Path, device: str = "small") -> dict[str, Counters]:
    return count([BUILD / "spfw", "solve", *words.split(), "--device", "gpu"], folder, device)


def count(
    command: Sequence[str | Path], folder: Path, device: str = "small"
) -> dict[str, Counters]:
    """Run on the simulator, which leaves each module's PTX in the folder."""
    report = folder / "counters.json"
    subprocess.run(
        [ROOT / "scripts/gpusim", *command],
        env=os.environ
        | {"GPUSIM_COUNTERS": str(report), "GPUSIM_PTX": str(folder), "GPUSIM_DEVICE": device},
        stdout=subprocess.DEVNULL,
        check=True,
    )
    kernels: dict[str, Counters] = json.loads(report.read_text())["kernels"]
    return kernels


def assemble(kernel: str, architecture: str, folder: Path) -> Resources:
    ptx = next(path for path in folder.glob("*.ptx") if f".entry {kernel}(" in path.read_text())
    # NVRTC wrote for the simulated device alone, but uses nothing that an older one lacks.
    ptx.write_text(re.sub(r"\.target sm_\d+", ".target sm_80", ptx.read_text()))
    command = ["ptxas", "-v", f"-arch={architecture}", "-e", kernel, "-o", os.devnull, str(ptx)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    spills = sum(int(size) for size in re.findall(r"(\d+) bytes spill stores", log))
    stack = max(int(size) for size in re.findall(r"(\d+) bytes stack frame", log))
    return Resources(int(re.findall(r"Used (\d+) registers", log)[0]), spills, stack)


class Profile:
    """The tables' rows, and the targets missed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.counted: list[list[str]] = []
        self.modelled: list[list[str]] = []
        self.misses: list[str] = []

    def add(
        self, kernel: str, counters: Counters, items: float, least: int | None, label: str = ""
    ) -> None:
        """`items` is the coordinates handled in all; a pass over one chain has `least` bytes."""
        moved = 32 * counters["sectors"]
        sector_use = counters["bytes"] / moved
        lanes = counters["lane_instructions"] / counters["warp_instructions"] / 32
        blocks = counters["blocks"] // counters["launches"]
        resources = {each: assemble(kernel, each, self.folder) for each in ARCHITECTURES}
        occupancy = [resources[a].occupancy(counters, size) for a, size in ARCHITECTURES.items()]
        spills = max(r.spilled_bytes for r in resources.values())
        name = kernel.replace("model", label) if label else kernel
        self.counted.append(
            [
                name,
                f"{moved / items:.1f}" + (f" ({moved / items / least:.2f})" if least else ""),
                f"{sector_use:.0%}",
                *(f"{counters[unit] / items:.0f}" for unit in ("fp64", "fp32", "integer")),
                f"{lanes:.0%}",
                "/".join(str(r.registers) for r in resources.values()),
                str(spills),
                str(max(r.stack_bytes for r in resources.values())),
                "/".join(f"{share:.0%}" for share in occupancy),
                str(blocks),
            ]
        )
        bounds = []
        for rates in DEVICES.values():
            amounts = {"memory": moved, "FP64": 2 * counters["fp64"], "FP32": 2 * counters["fp32"]}
            seconds, limit = max(
                (amounts[unit] / rate, unit) for unit, rate in zip(amounts, rates, strict=True)
            )
            bounds.append(f"{seconds / items * 1e12:.0f} ({limit})")
        self.modelled.append([name, *bounds])
        targets = {
            "95% of each sector used": sector_use >= 0.95,
            "no spills": spills == 0,
            "occupancy of 50%": min(occupancy) >= 0.5,
            "80% of lanes": lanes >= 0.8,
        }
        if least is not None:
            targets["bytes at most 1.25 times the least"] = moved <= 1.25 * least * items
            targets["a block for each multiprocessor of an H100"] = blocks >= H100_MULTIPROCESSORS
        if missed := [target for target, met in targets.items() if not met]:
            self.misses.append(f"{name}: {', '.join(missed)}")

    def add_large_chain(self, problem: str, form: str, n: int, label: str = "") -> None:
        # One iteration of each method; with these settings every launch has work to do.
        common = f"{problem} --chains 1 --iterations 1"
        self.forget_modules()
        kernels = simulate(f"{common} --method spfw --k-sto 8", self.folder)
        kernels |= simulate(f"{common} --k-sto 16", self.folder)
        for step, least in LEAST_BYTES.items():
            counters = kernels[f"{form}_{step}"]
            self.add(f"{form}_{step}", counters, n * counters["launches"], least + 8, label)

    def forget_modules(self) -> None:
        """Every model's kernels have the same names."""
        for path in self.folder.glob("*.ptx"):
            path.unlink()

    def add_general(self, label: str, problem: str, n: int, chains: int) -> None:
        """A step is a whole descent here, so there is no least number of bytes to hold it to."""
        self.forget_modules()
        counters = simulate(f"{problem} --chains {chains} --iterations 1", self.folder)[
            "model_chains"
        ]
        self.add("model_chains", counters, n * chains, None, label)

    def add_lockstep(self, label: str, problem: str, n: int) -> None:
        """Each warp is like any other, so these chains stand for any number."""
        self.forget_modules()
        counters = simulate(f"{problem} --chains 1024", self.folder)["model_lockstep"]
        self.add("model_lockstep", counters, n * 1024, None, label)

    def add_replicas(self) -> None:
        kernels = simulate(f"{ROOT}/problems/wells.mod --chains 2 --iterations 2", self.folder)
        self.add("cool_replicas", kernels["cool_replicas"], 2 * 32 * 1000 * 54, None)
        self.add("finish_replicas", kernels["finish_replicas"], 2 * 2 * 1000, None)

    def add_patches(self, n: int) -> None:
        self.forget_modules()
        words = f"{ROOT}/problems/large/ring.mod --param n={n} --chains 1 --iterations 1"
        self.add("model_search", simulate(words, self.folder)["model_search"], n, None, "patches")

    def add_fits(self) -> None:
        self.forget_modules()
        kernels = count([sys.executable, "-c", FITS], self.folder)
        self.add("model_descents", kernels["model_descents"], 3 * 5000, None, "fits")

    def add_small_chains(self) -> None:
        chains, iterations = 20_000, 2
        words = f"rastrigin --n 2 --shift 1 --chains {chains} --iterations {iterations}"
        kernel = "cosine_mixture_thread_chains"
        self.add(kernel, simulate(words, self.folder)[kernel], 2 * chains * iterations, None)


def shares(folder: Path, seconds: float) -> None:
    """Where the work of a default run on an H100 is. The limit is of the simulator's own time."""
    (folder / "quadratic.mod").write_text(DENSE_QUADRATIC)
    limit = f"--time-limit {seconds}"
    runs = {
        "dense quadratic, n = 2,000, one chain": f"{folder}/quadratic.mod --param n=2000 "
        "--chains 1 --iterations 1",
        "dense quadratic, n = 256": f"{folder}/quadratic.mod --param n=256 {limit}",
        "38 atoms": f"{ROOT}/problems/lennard-jones.mod --param atoms=38 --iterations 0",
    } | {path.stem: f"{path} {limit}" for path in sorted(ROOT.glob("problems/large/*.mod"))}
    print_shares({name: simulate(words, folder, "H100") for name, words in runs.items()})


def products(folder: Path) -> None:
    """The same, for the first steps on everyday problems that are made of matrix products."""
    counted = {}
    for case in ("nmf", "neural_network", "phase_retrieval"):
        side = [case, "real", "spfw", "600", "iterations=0", "chains=1", "device='gpu'"]
        counted[case] = count(
            [sys.executable, ROOT / "problems/real/run.py", *side], folder, "H100"
        )
    print_shares(counted)


def print_shares(counted: dict[str, dict[str, Counters]]) -> None:
    rows = []
    for name, kernels in counted.items():
        flops = {kernel: each["fp64"] + each["fp32"] for kernel, each in kernels.items()}
        in_gemm = sum(own for kernel, own in flops.items() if "gemm" in kernel)
        full, issued = (
            sum(each[counter] for each in kernels.values())
            for counter in ("in_full_launches", "warp_instructions")
        )
        rows.append([name, f"{full / issued:.0%}", f"{in_gemm / sum(flops.values()):.0%}"])
    print_table(["run", "instructions in launches of 132 blocks", "arithmetic in GEMM"], rows)


def profile_kernels(n: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        profile = Profile(Path(folder))
        profile.add_large_chain(f"paper19 --n {n} --shift 1", "cosine_mixture", n)
        profile.add_large_chain(f"paper20 --n {n} --shift 1", "salomon", n)
        profile.add_small_chains()
        model = f"{ROOT}/problems/paper19.mod --param n={n} --param shift=0.9"
        profile.add_large_chain(model, "model", n, "nvrtc")
        profile.add_large_chain(f"paper19 --n {n} --shift 1 --precision float", "model", n, "float")
        quadratic = Path(folder) / "quadratic.mod"
        quadratic.write_text(DENSE_QUADRATIC)
        profile.add_general("quadratic", f"{quadratic} --param n=128", 128, 32)
        profile.add_general("small_polytope", "paper16", 4, 256)
        profile.add_general("polytope", "paper18", 24, 32)
        profile.add_lockstep("box", "paper1", 2)
        profile.add_lockstep("polytope", "paper16", 4)
        profile.add_replicas()
        profile.add_fits()
        profile.add_patches(n // 250)

    print(f"Counted for each coordinate of a launch, one chain of n = {n}; sm_80/sm_90\n")
    counted = "kernel,bytes (x least),sector use,FP64,FP32,integer,lanes,registers,spills,stack"
    print_table([*counted.split(","), "occupancy", "blocks"], profile.counted)
    print("Modelled, not measured: the roofline's least picoseconds a coordinate\n")
    print_table(["kernel", *DEVICES], profile.modelled)
    print("\n".join(f"missed: {miss}" for miss in profile.misses) or "Every target is met.")
    return 1 if profile.misses else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=1_000_000, help="size of the large chain")
    parser.add_argument("--parts", default=",".join(PARTS), help="with commas between")
    parser.add_argument("--seconds", type=float, default=5, help="of a large model's simulation")
    arguments = parser.parse_args()
    build_program()
    with tempfile.TemporaryDirectory() as folder:
        if "shares" in arguments.parts:
            shares(Path(folder), arguments.seconds)
        if "products" in arguments.parts:
            products(Path(folder))
    return profile_kernels(arguments.n) if "kernels" in arguments.parts else 0


if __name__ == "__main__":
    sys.exit(main())
