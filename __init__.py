"""Trigpoint adjusts and designs survey networks. `trigpoint.api` is its public Python interface."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import is late, so that the solver runs without QGIS."""
    from .plugin.main import Plugin

    return Plugin(iface)
