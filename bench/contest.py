"""spfw and its peers on one problem, with the same cores and the same target."""

import math
import os
import statistics
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from common import solve
from exported import Exported
from peer_runs import PEERS, Run, applies, run_peer

CORES = len(os.sched_getaffinity(0))


@dataclass
class Contest:
    name: str
    target: float  # Of the minimised objective.
    sign: int = 1  # -1 if the problem maximises.
    runs: dict[str, list[Run]] = field(default_factory=dict)

    def run_spfw(self, words: Iterable[object], seed: int, seconds: float) -> Run:
        result = solve(
            *words,
            f"--seed={seed}",
            f"--target={self.sign * self.target!r}",
            f"--time-limit={seconds}",
        )
        feasible = result["objective"] is not None and result["max_violation"] <= 1e-6
        run = Run(self.sign * result["objective"] if feasible else math.inf, result["seconds"])
        self.runs.setdefault("spfw", []).append(run)
        return run

    def run_peers(
        self,
        pool: ProcessPoolExecutor,
        library: Path,
        seed: int,
        seconds: float,
        peers: Iterable[str] = PEERS,
    ) -> None:
        """Each is serial, so it runs once on each core, and its better run counts."""
        problem = Exported(library)
        for peer in peers:
            if not applies(peer, problem):
                continue
            jobs = [
                pool.submit(run_peer, peer, library, seed * CORES + core, self.target, seconds)
                for core in range(CORES)
            ]
            best = min(
                (job.result() for job in jobs),
                key=lambda run: (max(run.value, self.target), run.seconds),
            )
            self.runs.setdefault(peer, []).append(best)

    @property
    def peers(self) -> list[str]:
        return [solver for solver in self.runs if solver != "spfw"]

    def successes(self, solver: str) -> int:
        return sum(run.value <= self.target for run in self.runs[solver])

    def solved(self, solver: str) -> bool:
        return 2 * self.successes(solver) > len(self.runs[solver])

    def seconds(self, solver: str, limit: float = math.inf) -> float:
        """The median. A failure counts as the time that it was given, which flatters it."""
        return statistics.median(min(run.seconds, limit) for run in self.runs[solver])

    def value(self, solver: str) -> float:
        return statistics.median(run.value for run in self.runs[solver])

    def ranking(self) -> list[str]:
        """The peers, the best first."""
        return sorted(
            self.peers, key=lambda peer: (max(self.value(peer), self.target), self.seconds(peer))
        )
