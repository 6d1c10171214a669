"""Writes or updates i18n/trigpoint_LANGUAGE.ts with every visible string. Usage: translations.py LANGUAGE"""

from __future__ import annotations

import ast
import sys
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]


def visible_strings() -> list[str]:
    """The first argument of each call to `tr` or `mark`."""
    found = {}
    for path in sorted([*ROOT.glob("solver/**/*.py"), *ROOT.glob("plugin/**/*.py")]):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Call)
                and getattr(node.func, "id", "") in ("tr", "mark")
                and isinstance(node.args[0], ast.Constant)
            ):
                found[node.args[0].value] = None
    return list(found)


def update(path: Path, language: str) -> None:
    earlier = (
        {each.findtext("source"): each.find("translation") for each in ElementTree.parse(path).iter("message")}
        if path.exists()
        else {}
    )
    root = ElementTree.Element("TS", version="2.1", language=language)
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "Trigpoint"
    for text in visible_strings():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        message.append(earlier.get(text, ElementTree.Element("translation", type="unfinished")))
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    update(ROOT / "i18n" / f"trigpoint_{sys.argv[1]}.ts", sys.argv[1])
