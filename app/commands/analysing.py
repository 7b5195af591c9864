"""Choosing the reference and steering the analysis."""

from functools import partial

from refminute.app.commands.context import Command, Commands
from refminute.app.desk import Desk
from refminute.app.dialogs.channels import ChannelsDialog
from refminute.app.views.draggable import Draggable
from refminute.app.views.gestures import reference_from_page
from refminute.core.language import tr


def analysing_commands(desk: Desk) -> Commands:
    return {
        "reference": Command(partial(reference_from_page, desk.study)),
        "channels": Command(partial(_edit_channels, desk)),
        "cancel": Command(partial(_cancel, desk)),
    }


def _edit_channels(desk: Desk) -> None:
    document = desk.study.document
    dialog = ChannelsDialog(desk, document.recording, document.review)
    if dialog.ask():
        document.edit(tr("Correct channels"), dialog.review)


def _cancel(desk: Desk) -> None:
    """The innermost thing that is going on, and only that."""
    if dragged := [view for view in desk.findChildren(Draggable) if view.gesture]:
        dragged[0].end_gesture()
    elif desk.side.editor.note.hasFocus() or desk.timeline.bar.segment.hasFocus():
        desk.return_to_trace()
    elif desk.crew.analyser.runner.busy:
        desk.crew.analyser.runner.cancel()
    else:
        desk.study.notices.dismiss()
