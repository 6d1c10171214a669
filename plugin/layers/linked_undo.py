"""One undo step across several layers. QGIS keeps a stack for each, so the others are made to follow."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from qgis.core import QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal, pyqtSlot


class _Step:
    """One layer's share: its last step, and any that were joined to it.

    It is lost once the edits are saved or discarded, or another takes its place.
    """

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer = layer
        self.name: str = layer.name()
        self.is_done = True
        self.is_lost = False
        self._index: int = layer.undoStack().index()  # of the stack just after the step
        self._index_before = self._index - 1
        self._title: str = layer.undoStack().undoText()

    def is_newest(self) -> bool:
        self.notice_loss()
        return self.is_done and not self.is_lost and self.layer.undoStack().index() == self._index

    def take_in_last_step(self) -> None:
        self._index = self.layer.undoStack().index()
        self._title = self.layer.undoStack().undoText()

    def notice_loss(self) -> None:
        if sip.isdeleted(self.layer) or self.layer.undoStack().text(self._index - 1) != self._title:
            self.is_lost = True

    def was_switched(self) -> bool:
        """Whether the user has just undone or redone it."""
        if self.is_lost:
            return False
        index = self.layer.undoStack().index()
        return index < self._index if self.is_done else index > self._index_before

    def finish_switch(self) -> None:
        """The user's Undo or Redo went only one step into those that are joined."""
        stack = self.layer.undoStack()
        if self._index_before < stack.index() < self._index:
            stack.setIndex(self._index_before if self.is_done else self._index)
        self.is_done = not self.is_done

    def switch(self) -> bool:
        """Undoes or redoes it, unless other edits are in the way."""
        if self.is_lost or self.layer.isEditCommandActive():
            return False
        stack = self.layer.undoStack()
        now, wanted = (self._index, self._index_before) if self.is_done else (self._index_before, self._index)
        if stack.index() != now:
            return False
        stack.setIndex(wanted)
        self.is_done = not self.is_done
        self.layer.triggerRepaint()
        return True


Link = list[_Step]


class LinkedUndo(QObject):
    settled = pyqtSignal()  # linked steps were just made, undone or redone
    left_behind = pyqtSignal(str)  # the name of a layer that could not follow

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._links: list[Link] = []
        self._is_switching = False

    def link(self, layers: Sequence[QgsVectorLayer]) -> Link:
        """Ties together the last step of each layer."""
        link: Link = []
        self._links.append(link)
        self.extend(link, layers)
        return link

    def is_newest(self, link: Link) -> bool:
        """Whether nothing has been done or undone in its layers since, so that it can be extended."""
        return all(step.is_newest() for step in link)

    def extend(self, link: Link, layers: Sequence[QgsVectorLayer]) -> None:
        """By the step that each of the layers has just made. The link must have been the newest before that."""
        for layer in layers:
            with contextlib.suppress(TypeError):  # it is watched already
                layer.undoStack().indexChanged.connect(self._follow, Qt.ConnectionType.UniqueConnection)
                layer.editCommandStarted.connect(self._lose_undone_steps)
            step = next((step for step in link if step.layer is layer), None)
            if step is None:
                link.append(_Step(layer))
            else:
                step.take_in_last_step()
        self.settled.emit()

    @pyqtSlot()
    def _lose_undone_steps(self) -> None:
        """A new edit takes their place. If it has the same title, it would pass for a Redo."""
        for steps in self._links:
            for step in steps:
                if step.layer is self.sender() and not step.is_done:
                    step.is_lost = True

    @pyqtSlot()
    def _follow(self) -> None:
        if self._is_switching:
            return
        self._forget_lost_links()
        # The history may jump several steps: the newest are undone first, and the oldest redone first.
        undone = [steps for steps in self._links if any(each.is_done and each.was_switched() for each in steps)]
        redone = [steps for steps in self._links if any(not each.is_done and each.was_switched() for each in steps)]
        self._is_switching = True
        try:
            for steps in reversed(undone):
                self._bring_along(steps[::-1], is_done=False)
            for steps in redone:
                self._bring_along(steps, is_done=True)
        finally:
            self._is_switching = False

    def _forget_lost_links(self) -> None:
        for steps in self._links:
            for step in steps:
                step.notice_loss()
        self._links = [steps for steps in self._links if not all(step.is_lost for step in steps)]

    def _bring_along(self, steps: Sequence[_Step], is_done: bool) -> None:
        for step in steps:
            if step.was_switched():
                step.finish_switch()
            elif step.is_done != is_done and not step.switch():
                self.left_behind.emit(step.name)
        self.settled.emit()
