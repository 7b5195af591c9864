"""The one table of actions and keys. Menus, the toolbar and the help sheet are made from it."""

from collections.abc import Iterator
from dataclasses import dataclass

from refminute.core.display.trend_panels import TRENDS
from refminute.core.language import LANGUAGES, later
from refminute.core.review.model import LABELS
from refminute.core.signals.montages import TITLES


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


RECENT = later("Recent files")
OWN_LABELS = 9
# A key that is held down must not judge one finding after another.
NO_REPEAT = ("confirm", "reject", "delete", "normal-too", "label-", "own-label-")
_TREND_KEYS = {"spectrogram": "S", "aeeg": "Shift+S"}
_MONTAGE_KEYS = ("F2", "F3", "F4", "F5", "F6", "F7", "Shift+F6")
_LABEL_KEYS = dict(zip(LABELS, "1234567890", strict=False)) | {"background": "Shift+B"}

# fmt: off
MENUS = (
    Menu(later("&File"), (
        Action("open", later("Open…"), ("Ctrl+O",), "open"),
        Action("open-folder", later("Open a folder as one study…")),
        Menu(RECENT, ()),
        Action("demo", later("Open the synthetic demo")),
        Action("add-files", later("Add files to this study…")),
        Action("add-video", later("Add video…")),
        None,
        Action("report", later("PDF report…"), ("Ctrl+P",), "report"),
        Action("add-page", later("Add this page to the report"), ("P",)),
        Menu(later("Export"), (
            Action("export-tracks", later("Tracks as CSV…")),
            Action("export-szcore", later("Marks as SzCORE table…")),
            Action("export-mne", later("Marks as MNE annotations…")),
            Action("export-edf", later("EDF+ copy or clip with marks…")),
            Action("export-png", later("This view as PNG…")),
        )),
        Action("import-marks", later("Import marks…")),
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
        Action("go-to", later("Go to time…"), ("G",)),
        Action("cursor-back", later("Cursor back"), ("Alt+Left",)),
        Action("cursor-forward", later("Cursor forward"), ("Alt+Right",)),
        None,
        Action("play", later("Play, or turn the pages"), ("Space",), "play", checkable=True),
        Action("play-faster", later("Faster"), (".",)),
        Action("play-slower", later("Slower"), (",",)),
        Action("previous-frame", later("Previous frame"), ("J",), "previous-frame"),
        Action("next-frame", later("Next frame"), ("K",), "next-frame"),
        None,
        Action("next-entry", later("Next in the list"), ("N",)),
        Action("previous-entry", later("Previous in the list"), ("B",)),
        Action("next-list", later("Findings, marks or annotations"), ("L",)),
        Action("search", later("Search the list"), ("Ctrl+F",)),
    )),
    Menu(later("&View"), (
        Menu(later("Montage"), (
            *(
                Action(f"montage-{key}", text, (keys,), checkable=True)
                for (key, text), keys in zip(TITLES.items(), _MONTAGE_KEYS, strict=True)
            ),
            Action("next-own-montage", later("Next own montage"), ("F8",)),
            Action("edit-montage", later("Edit own montage…"), ("F9",)),
        )),
        Action("taller", later("Taller traces"), ("Up",)),
        Action("flatter", later("Flatter traces"), ("Down",)),
        Action("faster", later("Fewer seconds per page"), ("Ctrl++", "Ctrl+=")),
        Action("slower", later("More seconds per page"), ("Ctrl+-",)),
        Action("low-filter", later("Next low filter"), ("F",)),
        Action("high-filter", later("Next high filter"), ("H",)),
        Action("notch", later("Next notch filter"), ("Shift+F",)),
        Action("other-channels", later("Show all non-EEG channels"), ("E",), checkable=True),
        Action("positive-up", later("Positive up"), ("I",), checkable=True),
        Action("reset-lines", later("Reset all lines")),
        Menu(later("My default view"), (
            Action("keep-view", later("Keep this montage, filters and scale")),
            Action("forget-view", later("Forget it")),
        )),
        None,
        Action("side-panel", later("List"), ("Ctrl+B",), checkable=True),
        Action("timeline", later("Heatmaps"), ("Ctrl+J",), checkable=True),
        Action("video", later("Video"), ("Shift+V",), checkable=True),
        Action("full-screen", later("Full-screen trace"), ("F11",), checkable=True),
        Action("beside", later("Reference beside the page"), ("V",), "beside", checkable=True),
        None,
        Menu(later("Trends"), (
            Action("bedside", later("Bedside layout"), ("Shift+T",), checkable=True),
            None,
            *(
                Action(key, kind.title, tuple(_TREND_KEYS.get(key, "").split()), checkable=True)
                for key, kind in TRENDS.items()
            ),
        )),
        Action("zoom-in", later("Zoom the heatmap in"), ("Z",)),
        Action("zoom-out", later("Zoom the heatmap out"), ("Shift+Z",)),
        Action("zoom-all", later("Whole recording in the heatmap"), ("A",), "fit"),
        None,
        Menu(later("Theme and language"), (
            Action("theme-light", later("Light theme"), checkable=True),
            Action("theme-dark", later("Dark theme"), checkable=True),
            None,
            *(Action(f"language-{code}", name, checkable=True) for code, name in LANGUAGES.items()),
        )),
        Action("calibrate", later("Calibrate the screen…")),
    )),
    Menu(later("&Analysis"), (
        Action("reference", later("Reference minute from this page"), ("R",)),
        Action("suggest", later("Suggest a reference…"), ("Shift+R",), "suggest"),
        Action("other-reference", later("Reference from another recording…")),
        Action("normal-too", later("This is normal too"), ("U",)),
        Action("suggest-further", later("Suggest further references…"), ("Shift+U",)),
        Action("references", later("References…"), ("Ctrl+U",)),
        None,
        Action("closer", later("Look closer with shorter segments…"), ("Ctrl+R",)),
        Action("as-change", later("Show entropy as change from the reference"), checkable=True),
        Action("more-findings", later("List more findings"), ("Ctrl+Up",)),
        Action("fewer-findings", later("List fewer findings"), ("Ctrl+Down",)),
        None,
        Action("compare", later("Compare with healthy controls…"), ("Ctrl+K",)),
        Menu(later("Seizure classifier"), (
            Action("modes", later("Modes of the selected channel…"), ("D",)),
            Action("train", later("Train from reviews…")),
            Action("apply-model", later("Apply a model…")),
            Action("remove-model", later("Remove the model")),
        )),
        None,
        Action("settings", later("Settings…"), ("Ctrl+,",)),
        Action("channels", later("Channels…"), ("Ctrl+L",)),
        Action("stop", later("Stop the analysis"), ("Shift+Esc",)),
    )),
    Menu(later("&Review"), (
        Action("undo", later("Undo"), ("Ctrl+Z",), "undo"),
        Action("redo", later("Redo"), ("Ctrl+Shift+Z", "Ctrl+Y"), "redo"),
        None,
        Action("confirm", later("Confirm and go on"), ("C",)),
        Action("reject", later("Reject and go on"), ("X",)),
        Action("group", later("Sheet of the group or selection…"), ("Return", "Enter")),
        Action("similar", later("Find similar waves…"), ("W",)),
        Action("select-all", later("Select all that is listed"), ("Ctrl+A",)),
        Action("cancel", later("Deselect or cancel"), ("Esc",)),
        Menu(later("Label, or quick mark"), (
            *(
                Action(f"label-{key}", text, tuple(_LABEL_KEYS.get(key, "").split()))
                for key, text in LABELS.items()
            ),
            None,
            *(Action(f"own-label-{n}", "", (f"Alt+{n + 1}",)) for n in range(OWN_LABELS)),
            Action("own-labels", later("Own labels…")),
        )),
        Action("note", later("Write a note"), ("T",)),
        None,
        Action("mark", later("Mark at the cursor, or mid-page"), ("M",)),
        Action("mark-earlier", later("Move the mark back"), ("Ctrl+Left",)),
        Action("mark-later", later("Move the mark forward"), ("Ctrl+Right",)),
        Action("mark-shorter", later("Shorten the mark"), ("Ctrl+Shift+Left",)),
        Action("mark-longer", later("Lengthen the mark"), ("Ctrl+Shift+Right",)),
        Action("mark-channels", later("Channels of the mark…"), ("Shift+M",)),
        Action("delete", later("Delete the mark or decision"), ("Del", "Backspace")),
        None,
        Action("tool-reference", later("Drag a reference"), ("Ctrl+1",), "reference", True),
        Action("tool-mark", later("Drag a mark"), ("Ctrl+2",), "mark", True),
        Action("tool-measure", later("Drag to measure"), ("Ctrl+3",), "measure", True),
    )),
    Menu(later("&Help"), (
        Action("keys", later("Keys and mouse"), ("F1",)),
        Action("about", later("About Refminute")),
    )),
)
GESTURES = (
    (later("Wheel"), later("Scroll the trace; zoom the heatmap")),
    (later("Shift+drag"), later("A reference of any length")),
    (later("Right drag"), later("Measure")),
    (later("Click"), later("Map the voltage at that moment")),
    (later("Right click"), later("On a name: its gain, filters and hiding")),
    (later("Double-click"), later("On a name: mark the channel bad")),
    (later("Drag a mark"), later("By its tag to move, by its edge to resize")),
    (later("Drag an edge"), later("Correct the selected finding's times")),
)
# fmt: on

ACTIONS = {action.key: action for menu in MENUS for action in menu.actions()}
