"""One open recording: its views, its workers, and the wires between them."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from refminute.app.state.preferences import Preferences
from refminute.app.state.study import Study
from refminute.app.views.side_panel import SidePanel
from refminute.app.views.timeline import Timeline
from refminute.app.views.trace import TraceView
from refminute.app.views.trace_pane import TracePane
from refminute.app.workers.crew import Crew


class Desk(QSplitter):
    """Holds no state of its own, so a new theme or language just builds another."""

    def __init__(self, study: Study, crew: Crew, preferences: Preferences) -> None:
        super().__init__(Qt.Orientation.Horizontal, handleWidth=1, childrenCollapsible=False)
        self.study = study
        self.crew = crew
        self.trace = TraceView(study, study.page, preferences, crew.pages)
        self.pane = TracePane(self.trace)
        self.timeline = Timeline(study)
        self.side = SidePanel(study)

        self.stack = QSplitter(Qt.Orientation.Vertical, handleWidth=1, childrenCollapsible=False)
        self.stack.addWidget(self.pane)
        self.stack.addWidget(self.timeline)
        self.stack.setSizes([6300, 3700])
        self.addWidget(self.stack)
        self.addWidget(self.side)
        self.setStretchFactor(0, 1)
        self.setSizes([1000, 300])

        crew.pages.arrived.connect(self.trace.update)
        self.timeline.bar.cancel_asked.connect(crew.analyser.runner.cancel)
        self.timeline.bar.resume_asked.connect(crew.analyser.resume)
        self.timeline.bar.typing_ended.connect(self.return_to_trace)
        self.side.editor.typing_ended.connect(self.return_to_trace)

    def return_to_trace(self) -> None:
        self.trace.setFocus()
