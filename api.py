"""Trigpoint's public Python interface. It needs no QGIS; see `docs/reference.md`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .solver import job
from .solver.errors import TrigpointError
from .solver.network.model import Network
from .solver.network.settings import Settings
from .solver.reading import sources
from .solver.writing.result_json import as_dict

__all__ = ["TrigpointError", "adjust", "design"]


def adjust(*files: str | Path, crs: str = "", encoding: str = "", **settings: Any) -> dict[str, Any]:
    """Adjust tables and field books, or a Gama file. Gives the JSON result as a dict."""
    chosen = Settings(**settings)

    def read(under: Settings) -> Network:
        return sources.load(files, under, crs, encoding=encoding)[0]

    return as_dict(job.adjust(read(chosen), chosen, read))


def design(*files: str | Path, crs: str = "", encoding: str = "", **settings: Any) -> dict[str, Any]:
    """Pre-analyse a plan: the same input, but values are not needed."""
    chosen = Settings(**settings)
    return as_dict(job.pre_analyse(sources.load(files, chosen, crs, planned=True, encoding=encoding)[0], chosen))
