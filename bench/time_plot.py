"""Problems solved against time, for each solver and family."""

from pathlib import Path

import matplotlib
from contest import Contest
from matplotlib.figure import Figure
from peer_runs import PEERS


def write_plot(path: Path, families: dict[str, list[Contest]], limit: float) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "spfw", "font.size": 9})
    figure = Figure(figsize=(2.7 * len(families), 3.3), layout="constrained")
    lines = {}
    for place, (family, contests) in enumerate(families.items(), 1):
        axes = figure.add_subplot(1, len(families), place)
        for number, solver in enumerate([*PEERS, "spfw"]):
            if any(solver in c.runs for c in contests):
                times = sorted(
                    min(c.seconds(solver), limit)
                    for c in contests
                    if solver in c.runs and c.solved(solver)
                )
                counts = [*range(len(times) + 1), len(times)]
                colour, width = ("black", 2.2) if solver == "spfw" else (f"C{number}", 1.2)
                (lines[solver],) = axes.step(
                    [1e-6, *times, limit], counts, where="post", color=colour, linewidth=width
                )
        axes.set(
            title=family,
            xscale="log",
            xlim=(1e-5, limit),
            ylim=(0, 1.03 * len(contests)),
            xlabel="seconds",
            ylabel="problems solved" * (place == 1),
        )
        axes.grid(color="0.92")
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, metadata={"Date": None})
