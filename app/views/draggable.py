"""A widget on a time axis that tells clicks from drags."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QWidget

from refminute.app.views.drawing import TimeAxis
from refminute.app.views.gestures import Gesture


class Draggable(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.gesture: Gesture | None = None
        self.pointer = QPointF()
        self._modifiers = Qt.KeyboardModifier.NoModifier
        # Where the button went down, and what a drag from there will do.
        self._pressed: tuple[QPointF, Gesture | None] | None = None

    @property
    def axis(self) -> TimeAxis:
        raise NotImplementedError

    def gesture_from(self, at: QPointF, button: Qt.MouseButton) -> Gesture | None:
        return None

    def clicked(self, at: QPointF) -> None:
        pass

    def hovered(self, at: QPointF) -> None:
        pass

    def drag_on(self) -> None:
        if self.gesture:
            self.gesture.move(self.axis.time_s(self.pointer.x()), self.pointer.y(), self._modifiers)
            self.update()

    def end_gesture(self) -> None:
        gesture, self.gesture, self._pressed = self.gesture, None, None
        if gesture:
            gesture.end()
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.end_gesture()
        self._pressed = (event.position(), self.gesture_from(event.position(), event.button()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.pointer, self._modifiers = event.position(), event.modifiers()
        if not self._pressed:
            self.hovered(self.pointer)
            return
        origin, gesture = self._pressed
        far = (self.pointer - origin).manhattanLength() >= QApplication.startDragDistance()
        if gesture and far and not self.gesture:
            self.gesture = gesture
        self.drag_on()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.gesture:
            self.gesture.finish()
        elif self._pressed and event.button() == Qt.MouseButton.LeftButton:
            self.clicked(self._pressed[0])
        self.end_gesture()
