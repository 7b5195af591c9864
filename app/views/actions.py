"""The one table of actions and keys. Menus, the toolbar and the help sheet are made from it."""

from collections.abc import Iterator
from dataclasses import dataclass

from refminute.core.language import later


@dataclass(frozen=True)
class Action:
    key: str
    text: str
    keys: tuple[str, ...] = ()
    icon: str = ""
    checkable: bool = False


@dataclass(frozen=True)
class Menu:
    text: str
    # None is a separator.
    items: tuple["Action | Menu | None", ...]

    def actions(self) -> Iterator[Action]:
        for item in self.items:
            if isinstance(item, Menu):
                yield from item.actions()
            elif item:
                yield item


# fmt: off
MENUS = (
    Menu(later("&File"), (
        Action("open", later("Open…"), ("Ctrl+O",), "open"),
        Action("demo", later("Open the synthetic demo")),
        None,
        Action("report", later("Export PDF report…"), ("Ctrl+P",), "report"),
        None,
        Action("quit", later("Quit"), ("Ctrl+Q",)),
    )),
    Menu(later("&Go"), (
        Action("next-page", later("Next page"), ("Right", "PgDown")),
        Action("previous-page", later("Previous page"), ("Left", "PgUp")),
        Action("next-second", later("Forward one second"), ("Shift+Right",)),
        Action("previous-second", later("Back one second"), ("Shift+Left",)),
        Action("start", later("Start"), ("Home",)),
        Action("end", later("End"), ("End",)),
        None,
        Action("next-entry", later("Next in the list"), ("N",), "next"),
        Action("previous-entry", later("Previous in the list"), ("B",), "previous"),
    )),
    Menu(later("&View"), (
        Action("taller", later("Taller traces"), ("Up",)),
        Action("flatter", later("Flatter traces"), ("Down",)),
        Action("faster", later("Fewer seconds per page"), ("Ctrl++", "Ctrl+=")),
        Action("slower", later("More seconds per page"), ("Ctrl+-",)),
        Action("other-channels", later("Show all non-EEG channels"), ("Ctrl+E",), checkable=True),
        None,
        Action("zoom-in", later("Zoom the heatmap in"), ("Z",)),
        Action("zoom-out", later("Zoom the heatmap out"), ("Shift+Z",)),
        Action("zoom-all", later("Whole recording in the heatmap"), ("A",), "fit"),
    )),
    Menu(later("&Analysis"), (
        Action("reference", later("Reference minute from this page"), ("R",), "reference"),
        Action("suggest", later("Suggest a reference…"), ("Shift+R",), "suggest"),
        Action("other-reference", later("Reference from another recording…")),
        None,
        Action("closer", later("Look closer with shorter segments…"), ("Ctrl+R",)),
        Action("as-change", later("Show entropy as change from the reference"), checkable=True),
        None,
        Action("settings", later("Settings…"), ("Ctrl+,",)),
        Action("channels", later("Channels…"), ("Ctrl+L",)),
        Action("cancel", later("Cancel"), ("Esc",)),
    )),
    Menu(later("&Review"), (
        Action("undo", later("Undo"), ("Ctrl+Z",), "undo"),
        Action("redo", later("Redo"), ("Ctrl+Shift+Z", "Ctrl+Y"), "redo"),
        None,
        Action("confirm", later("Confirm and go on"), ("C",)),
        Action("reject", later("Reject and go on"), ("X",)),
        Action("note", later("Write a note"), ("T",)),
    )),
)
# fmt: on

ACTIONS = {action.key: action for menu in MENUS for action in menu.actions()}
