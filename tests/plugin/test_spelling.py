"""What the source may not say: spellings that fail on Qt6, and visible text that cannot be translated."""

import ast
import importlib
import re
import runpy

import pytest

from support.networks import ROOT, example
from trigpoint.solver import language
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.report import words
from trigpoint.solver.tools import job

SOURCES = sorted(ROOT.glob("plugin/**/*.py"))
TEXT_TAKERS = {
    "QAction",
    "QLabel",
    "QCheckBox",
    "QPushButton",
    "button",
    "note",
    "addRow",
    "addTab",
    "addAction",
    "setText",
    "setToolTip",
    "setWindowTitle",
    "setPlaceholderText",
    "show",
    "menu_button",
    "FoldingForm",
    "TrigpointError",
    "Finding",
    "Heading",
    "Banner",
    "ValueError",
}


def qt6_faults(source, names):
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and re.match(r"PyQt|sip$|.*WebKit", node.module or ""):
            yield node.module
        if isinstance(node, ast.Attribute) and node.attr in ("exec_", "print_"):
            yield node.attr
        if isinstance(node, ast.Attribute) and isinstance(owner := names.get(getattr(node.value, "id", "")), type):
            kind = type(getattr(owner, node.attr, None))
            if type(kind).__name__ == "enumtype" and kind is not owner:
                yield f"{node.value.id}.{node.attr}"


def test_the_check_for_qt6_can_fail():
    from qgis.PyQt.QtCore import Qt

    source = "from PyQt5 import x\nQt.AlignRight, Qt.AlignmentFlag.AlignRight, x.exec_()"
    assert sorted(qt6_faults(source, {"Qt": Qt})) == ["PyQt5", "Qt.AlignRight", "exec_"]


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
def test_no_spelling_fails_on_qt6(path):
    module = importlib.import_module(".".join(("trigpoint", *path.relative_to(ROOT).with_suffix("").parts)))
    assert list(qt6_faults(path.read_text(encoding="utf-8"), vars(module))) == []


def test_no_sentence_reaches_a_widget_or_an_error_untranslated():
    bare = [
        f"{path.name}: {argument.value}"
        for path in [*SOURCES, *ROOT.glob("solver/**/*.py")]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", "")) in TEXT_TAKERS
        for argument in node.args
        if isinstance(argument, ast.Constant)
        and isinstance(argument.value, str)
        and re.search(r"^[A-Z][a-z]|\w \w", argument.value)
    ]
    assert bare == []


def test_all_that_is_translated_at_run_time_is_in_the_catalogue(plugin):
    catalogue, asked = set(runpy.run_path(str(ROOT / "scripts" / "translations.py"))["visible_strings"]()), set()
    language.install(lambda text: asked.add(text) or f"«{text}»")
    try:
        summary = "\n".join(words.summary_lines(job.adjust(example("site"), Settings())))
        for algorithm in plugin.provider.algorithms():
            assert algorithm.create().displayName().startswith("«")
    finally:
        language.install(None)
    assert all(line.startswith("«") for line in summary.splitlines())
    assert asked <= catalogue
