"""Translation of visible text. The plugin installs Qt's translator; elsewhere the text stays English."""

from __future__ import annotations

from collections.abc import Callable, Sequence

_translators: list[Callable[[str], str]] = []


def install(translator: Callable[[str], str] | None) -> None:
    _translators[:] = [translator] if translator else []


def tr(text: str, /, **values: object) -> str:
    """Translate `text`, then fill in its named places."""
    if _translators:
        text = _translators[0](text)
    return text.format(**values) if values else text


def mark(text: str) -> str:
    """Mark a constant for the translators; `tr` is applied where it is shown."""
    return text


def listing(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else tr("{names} and {count} more", names=shown, count=len(names) - most)
