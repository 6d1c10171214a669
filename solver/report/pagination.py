"""Where the pages of a report break. It knows the heights of strips, and nothing of what they show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

LEAST_FILL = 0.35  # of the last page; with less, the pages before it give some of their rows
LONGEST_KEPT = 0.5  # of a page; keeping more together would leave the page before it half empty
SHARING_PAGES = 3  # so many pages end a little earlier to fill the last one
SHARING_STEP = 0.02  # of a page


class Extent(NamedTuple):
    """A strip across the page, such as a line of text or a table's row.

    `gap` lies above it, unless it begins a page. There `head` comes before it instead: its table's head, repeated.
    """

    height: float
    gap: float = 0.0
    head: float = 0.0
    with_next: bool = False


def paginate(strips: Sequence[Extent], room: float) -> list[range]:
    """The strips of each page."""
    pages = _filled(strips, 0, room, room)
    if len(pages) < 2:
        return pages
    kept, shared = pages[: -SHARING_PAGES - 1], pages[-SHARING_PAGES - 1 :]
    limit = room
    while height_of(strips, shared[-1]) < LEAST_FILL * room and limit > LONGEST_KEPT * room:
        limit -= SHARING_STEP * room
        shorter = _filled(strips, shared[0].start, limit, room)
        if len(shorter) > len(shared):
            break
        shared = shorter
    return kept + shared


def spills_over(strips: Sequence[Extent], room: float) -> bool:
    """Whether full pages would leave only a little for a last one."""
    pages = _filled(strips, 0, room, room)
    return len(pages) > 1 and height_of(strips, pages[-1]) < LEAST_FILL * room


def height_of(strips: Sequence[Extent], page: range) -> float:
    first = strips[page.start]
    return first.head - first.gap + sum(strips[index].gap + strips[index].height for index in page)


def _filled(strips: Sequence[Extent], start: int, limit: float, room: float) -> list[range]:
    pages = []
    while start < len(strips):
        end = _end_of_page(strips, start, limit, room)
        pages.append(range(start, end))
        start = end
    return pages


def _end_of_page(strips: Sequence[Extent], start: int, limit: float, room: float) -> int:
    """At least one strip is taken, however high it is."""
    used = strips[start].head + strips[start].height
    end = start + 1
    while end < len(strips) and used + strips[end].gap + strips[end].height <= limit:
        used += strips[end].gap + strips[end].height
        end += 1
    if end == len(strips):
        return end
    unbound_end = end
    while unbound_end > start and strips[unbound_end - 1].with_next:
        unbound_end -= 1
    if unbound_end == start or height_of(strips, range(unbound_end, end + 1)) > LONGEST_KEPT * room:
        return end
    return unbound_end
