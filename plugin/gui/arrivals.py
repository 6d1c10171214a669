"""Runs that the background has stored, on their way to the map and the dock."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..job import result_layers
from ..job.job import Job
from ..job.runs import LastRun, Run
from ..layers import groups
from ..layers.groups import CHECK_SLOT
from ..tasks import Steps
from .workspace import Workspace


class Arrival(NamedTuple):
    """The `run` becomes the job's `last`. `keep` takes its whole result, and `show` fills the dock."""

    job: Job
    last: LastRun
    run: Run
    keep: Callable[[], None]
    show: Callable[[], Steps]


class Arrivals:
    def __init__(self, workspace: Workspace) -> None:
        self._jobs = workspace.jobs
        self.waiting: list[Arrival] = []  # the background adds to it
        # Cancel may come too late to keep a run out of the file, and then the map must show it.
        catch_up = workspace.message_bar.guarded(self._catch_up)
        workspace.runner.abandoned.connect(catch_up)
        workspace.runner.busy.connect(lambda _busy: catch_up())

    def _catch_up(self) -> None:
        for _step in self.present_in_steps():
            continue

    def present_in_steps(self) -> Steps:
        """If it is broken off, it can be begun again."""
        while self.waiting:
            arrival = self.waiting[0]
            try:
                if arrival.job in self._jobs.listed and arrival.job.layers():
                    yield from self._present(arrival)
            except Exception:
                self.waiting.clear()
                raise
            self.waiting[:] = [each for each in self.waiting if each is not arrival]

    def _present(self, arrival: Arrival) -> Steps:
        job, last, run, keep, show = arrival
        last.run, last.changes = run, ()
        keep()
        groups.discard(CHECK_SLOT)
        yield from result_layers.show_in_steps(job, last, run, is_new=True)
        result_layers.bring_to_front(job, last)
        yield None
        self._jobs.note_change(job)
        yield None
        self._jobs.write_record(job, with_styles=True)
        if job is self._jobs.present:
            yield from show()
