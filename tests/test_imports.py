"""Imports run one way. The source is parsed, so imports inside functions and for type hints count too."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# From the top down. Each entry is a folder or a file, and imports only from itself and from the lines below its own.
LAYERS = [
    ["plugin.main"],
    ["plugin.gui", "plugin.processing", "solver.command", "api"],
    ["plugin.job"],
    ["plugin.layers"],
    ["plugin.compat", "plugin.tasks"],
    ["plugin.collector"],
    ["solver.tools"],
    ["solver.writing"],
    ["solver.report", "solver.amending"],
    ["solver.sheets"],
    ["solver.reading"],
    ["solver.monitoring", "solver.design", "solver.classical"],
    ["solver.quality"],
    ["solver.adjustment"],
    ["solver.geometry"],
    ["solver.sparse", "solver.statistics"],
    ["solver.network"],
    ["solver.progress"],
    ["solver.errors"],
    ["solver.arrays", "solver.language", "solver.version"],
    ["plugin", "solver"],  # their own __init__.py
]
DEPTH = {member: depth for depth, layer in enumerate(LAYERS) for member in layer}
QGIS_PACKAGES = {"qgis", "processing", "PyQt5", "PyQt6", "sip"}


def read_sources():
    files = [ROOT / "api.py", *(ROOT / "solver").rglob("*.py"), *(ROOT / "plugin").rglob("*.py")]
    return {file.relative_to(ROOT).as_posix(): file.read_text(encoding="utf-8") for file in files}


def module_name(path):
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def member_of(module):
    return ".".join(module.split(".")[:2])


def imported_names(path, source):
    """The full dotted name of all that a file imports; the project's own names begin with `trigpoint`."""
    folder = ["trigpoint", *path.split("/")[:-1]]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = folder[: len(folder) - node.level + 1] if node.level else []
            if node.module:
                origin.append(node.module)
            yield from (".".join([*origin, alias.name]) for alias in node.names)


def import_graph(sources):
    """For each of the project's modules, those of them that it imports."""
    graph = {module_name(path): set() for path in sources}
    for path, source in sources.items():
        for name in imported_names(path, source):
            package, _, inside = name.partition(".")
            if package == "trigpoint":
                graph[module_name(path)].add(inside if inside in graph else inside.rpartition(".")[0])
    return graph


def without_layer(sources):
    return sorted({member_of(module_name(path)) for path in sources} - set(DEPTH))


def wrong_way(sources):
    found = []
    for module, imported in import_graph(sources).items():
        for other in imported:
            user, used = member_of(module), member_of(other)
            if user == used or user not in DEPTH:
                continue
            solver_uses_plugin = used.startswith("plugin") and not user.startswith("plugin")
            if solver_uses_plugin or DEPTH.get(used, -1) <= DEPTH[user]:
                found.append(f"{module} imports {other}")
    return sorted(found)


def circle(sources):
    try:
        graphlib.TopologicalSorter(import_graph(sources)).prepare()
    except graphlib.CycleError as error:
        return sorted(set(error.args[1]))
    return []


def qgis_outside_plugin(sources):
    return sorted(
        path
        for path, source in sources.items()
        if not path.startswith("plugin/")
        and any(name.partition(".")[0] in QGIS_PACKAGES for name in imported_names(path, source))
    )


@pytest.mark.parametrize("faults", [without_layer, wrong_way, circle, qgis_outside_plugin])
def test_the_source_keeps_the_rule(faults):
    assert faults(read_sources()) == []


@pytest.mark.parametrize(
    ("path", "source", "other"),
    [
        ("solver/network/a.py", "if TYPE_CHECKING:\n    from ..geometry.b import B", "solver.geometry.b"),
        ("solver/sheets/a.py", "def late():\n    from ..report import b", "solver.report.b"),
        ("solver/adjustment/start/a.py", "from ...quality.b import B", "solver.quality.b"),
        ("solver/quality/__init__.py", "import trigpoint.solver.tools.b", "solver.tools.b"),
        ("solver/design/a.py", "from ..classical.b import B", "solver.classical.b"),
        ("plugin/processing/a.py", "from ..gui.b import B", "plugin.gui.b"),
        ("plugin/gui/a.py", "from ..processing.b import B", "plugin.processing.b"),
        ("solver/command.py", "from ..plugin.layers.b import B", "plugin.layers.b"),
    ],
)
def test_an_import_from_above_or_beside_is_found(path, source, other):
    sources = {path: source, other.replace(".", "/") + ".py": ""}
    assert wrong_way(sources) == [f"{module_name(path)} imports {other}"]


def test_a_folder_without_a_layer_is_found():
    assert without_layer({"solver/extras/a.py": "", "solver/tools/a.py": ""}) == ["solver.extras"]


def test_a_circle_is_found():
    sources = {"solver/sparse/a.py": "from .b import B", "solver/sparse/b.py": "from . import a"}
    assert circle(sources) == ["solver.sparse.a", "solver.sparse.b"]


def test_qgis_in_the_solver_is_found():
    sources = {"solver/tools/a.py": "def late():\n    import qgis.core", "plugin/main.py": "import qgis.core"}
    assert qgis_outside_plugin(sources) == ["solver/tools/a.py"]
