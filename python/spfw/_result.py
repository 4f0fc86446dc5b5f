"""What a search returns."""

import html
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.optimize import OptimizeResult

from . import _core

SUMMARY = {
    "fun": "objective",
    "bound": "bound",
    "proved": "proved",
    "x": "x",
    "col_ind": "permutation",
    "maxcv": "violation",
    "nfev": "evaluations",
    "seconds": "seconds",
    "hardware": "on",
}


def as_record(fields: Mapping[str, Any]) -> OptimizeResult:
    record = OptimizeResult()
    record.update(fields)
    return record


class Result(OptimizeResult):
    @classmethod
    def of(cls, fields: dict[str, Any], record: _core.Record) -> Self:
        result = cls()
        result.update(
            fields,
            x=fields["x"] if fields["x"].size else None,
            chains=as_record(fields["chains"]),
            minima=[as_record(minimum) for minimum in fields["minima"]],
        )
        vars(result)["_record"] = record
        return result.ended(fields["reason"], fields["message"])

    def ended(self, reason: str, message: str = "") -> Self:
        status = 130 if reason == "interrupted" else 1 if self["x"] is None else 0
        self.update(reason=reason, status=status, success=status == 0)
        self["message"] = message or reason.replace("_", " ")
        return self

    def unless_not_finite(self) -> Self:
        """A search that is stopped at once returns its start, which may have no value."""
        if self["x"] is None or math.isfinite(self["fun"]):
            return self
        self.update(x=None, fun=math.nan, maxcv=math.nan, multipliers=np.empty(0))
        return self.ended(self["reason"], "stopped before a point with a finite value was found")

    def __getstate__(self) -> None:
        """The search's record is not pickled."""

    def write_report(self, path: str | os.PathLike[str], title: str = "result") -> None:
        """Write one self-contained HTML page of charts about the search."""
        if "_record" not in vars(self):
            raise _core.InputError(
                "only the result that a search returned has its report, not a copy"
            )
        page = vars(self)["_record"].page(title)
        Path(path).write_text(page, encoding="utf-8")

    def _repr_html_(self) -> str:
        def shown(value: Any) -> str:
            if isinstance(value, np.ndarray):
                return np.array2string(value, threshold=12, precision=6)
            return f"{value:.10g}" if isinstance(value, float) else str(value)

        rows = [("status", self["message"])] + [
            (label, shown(self[name]))
            for name, label in SUMMARY.items()
            if self.get(name) is not None and self[name] is not False
        ]
        cells = "".join(f"<tr><th>{a}</th><td>{html.escape(b)}</td></tr>" for a, b in rows)
        return f"<table>{cells}</table>"
