from collections.abc import Sequence
from os import PathLike
from typing import Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]


class Options(TypedDict, total=False):
    """The keyword arguments of minimize() and solve(). docs/options.md explains each."""

    method: Literal["auto", "spfw", "fw"]
    line_search: Literal["exact", "armijo"]
    start: Literal["random", "given"]
    seed: int
    chains: int | None
    a_hat: float | Sequence[float]
    a_hat_range: tuple[float, float]
    k_sto: int | Sequence[int]
    iterations: int | None
    time_limit: float | None
    target: float | None
    tolerance: float
    prove: bool
    gap: float
    device: Literal["auto", "cpu", "gpu", "reference"]
    gpus: int | Sequence[int]
    precision: Literal["auto", "double", "float"]
    threads: int | None
    wave: int | None
    minima: int
    checkpoint: str | PathLike[str]
    checkpoint_every: float
    resume: bool
