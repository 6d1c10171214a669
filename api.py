"""Trigpoint's public Python interface. It needs no QGIS; see `docs/reference.md`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .solver import job
from .solver.errors import TrigpointError
from .solver.network.settings import Settings
from .solver.writing.result_json import as_dict

__all__ = ["TrigpointError", "adjust", "design"]


def adjust(*files: str | Path, crs: str = "", **settings: Any) -> dict[str, Any]:
    """Adjust a Gama file, a field book, or a points table and observation tables. Gives the JSON result as a dict."""
    chosen = Settings(**settings)
    return as_dict(job.adjust(job.load(files, chosen, crs)[0], chosen, lambda other: job.load(files, other, crs)[0]))


def design(*files: str | Path, crs: str = "", **settings: Any) -> dict[str, Any]:
    """Pre-analyse a plan: the same input, but values are not needed."""
    chosen = Settings(**settings)
    return as_dict(job.pre_analyse(job.load(files, chosen, crs, planned=True)[0], chosen))
