"""A problem as a compiled library, for other solvers to call."""

import ctypes
import hashlib
import subprocess
from ctypes import POINTER, c_double, c_int, c_void_p
from pathlib import Path

import numpy as np
from common import BUILD, ROOT
from numpy.typing import NDArray

Vector = NDArray[np.float64]
VECTORS = [
    "lower",
    "upper",
    "box_lower",
    "box_upper",
    "start",
    "rows",
    "row_lower",
    "row_upper",
    "hessian",
    "linear",
]


def compile_problem(*words: object) -> Path:
    """With -ffast-math, which gives the peers vectorised sines and cosines."""
    source = subprocess.check_output([BUILD / "export_problem", *map(str, words)])
    library = BUILD / "exported" / f"{hashlib.sha256(source).hexdigest()[:20]}.so"
    if not library.exists():
        library.parent.mkdir(exist_ok=True)
        flags = ["-O3", "-march=native", "-ffast-math", "-shared", "-fPIC", f"-I{ROOT}/bench/peers"]
        subprocess.run(["c++", *flags, "-x", "c++", "-", "-o", library], input=source, check=True)
    return library


class Layout(ctypes.Structure):
    """As in peers/exported.h."""

    _fields_ = (
        ("n", c_int),
        ("row_count", c_int),
        ("objective", ctypes.CFUNCTYPE(c_double, c_void_p, c_void_p)),
        *((name, POINTER(c_double)) for name in VECTORS),
        ("constant", c_double),
    )


class Exported:
    def __init__(self, library: Path) -> None:
        self.raw = raw = Layout.in_dll(ctypes.CDLL(str(library)), "exported")
        self.n, m = int(raw.n), int(raw.row_count)
        self.lower, self.upper = self.read("lower", self.n), self.read("upper", self.n)
        self.box = self.read("box_lower", self.n), self.read("box_upper", self.n)
        self.rows = self.read("rows", m * self.n).reshape(m, self.n)
        self.row_lower, self.row_upper = self.read("row_lower", m), self.read("row_upper", m)

    def read(self, name: str, size: int) -> Vector:
        return np.array(getattr(self.raw, name)[:size], dtype=float)

    def value(self, x: Vector, gradient: Vector | None = None) -> float:
        x = np.ascontiguousarray(x, dtype=float)
        return float(
            self.raw.objective(x.ctypes.data, None if gradient is None else gradient.ctypes.data)
        )

    def holds(self, x: Vector) -> bool:
        activity, slack = self.rows @ x, 1e-6
        rows_hold = np.all(
            (activity >= self.row_lower - slack) & (activity <= self.row_upper + slack)
        )
        return bool(rows_hold and np.all((x >= self.lower - slack) & (x <= self.upper + slack)))
