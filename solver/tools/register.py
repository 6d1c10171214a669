"""All tools, in the order of the menu. A new tool is a file here that declares `TOOL`, and a line in this list."""

from __future__ import annotations

from importlib import import_module

from .tool import Tool

_FILES = (
    "adjust",
    "check",
    "check_control",
    "variance_components",
    "compare",
    "conditions",
    "volumes",
    "old_control",
    "single_point",
    "precision_map",
    "design",
    "derived",
    "lay_figure",
    "compare_chains",
    "optimise",
    "most_helpful",
    "simulate",
    "import_network",
    "export_gama",
    "export_starnet",
    "export_landxml",
    "ground",
)
_DECLARED = [import_module(f".{name}", __package__).TOOL for name in _FILES]
TOOLS: dict[str, Tool] = {tool.id: tool for tool in _DECLARED}
