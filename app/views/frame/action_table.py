"""The one table of actions and keys. Menus, the toolbar and the help sheet are made from it."""

from collections.abc import Iterator
from dataclasses import dataclass

from refminute.core.common.language import LANGUAGES, translatable
from refminute.core.display.trend_panels import TRENDS
from refminute.core.review.labels import LABELS
from refminute.core.signals.montages import MONTAGE_TITLES


@dataclass(frozen=True)
class Action:
    """One entry of a menu. `key` identifies it, and `keys` are its keyboard shortcuts."""

    key: str
    text: str
    keys: tuple[str, ...] = ()
    icon: str = ""
    checkable: bool = False


@dataclass(frozen=True)
class Menu:
    """A menu of actions and submenus."""

    text: str
    # None stands for a separator.
    items: tuple["Action | Menu | None", ...]

    def actions(self) -> Iterator[Action]:
        """Yield the actions of this menu and of all its submenus."""
        for item in self.items:
            if isinstance(item, Menu):
                yield from item.actions()
            elif item:
                yield item


RECENT_MENU = translatable("Recent files")
ANALYSIS_MENU = translatable("&Analysis")
# The reader's own labels have the shortcuts Alt+1 to Alt+9.
MAX_OWN_LABELS = 9
# Actions whose keys begin like this do not repeat: a shortcut that is held down must not decide one
# finding after another.
NO_REPEAT_PREFIXES = ("confirm", "reject", "delete", "normal-too", "label-", "own-label-")
_TREND_KEYS = {"spectrogram": "S", "aeeg": "Shift+S"}
_MONTAGE_KEYS = ("F2", "F3", "F4", "F5", "F6", "F7", "Shift+F6")
_LABEL_KEYS = dict(zip(LABELS, "1234567890", strict=False)) | {"background": "Shift+B"}

# fmt: off
MENUS = (
    Menu(translatable("&File"), (
        Action("open", translatable("Open…"), ("Ctrl+O",), "open"),
        Action("open-folder", translatable("Open a folder as one study…")),
        Menu(RECENT_MENU, ()),
        Action("demo", translatable("Open the synthetic demo")),
        Action("add-files", translatable("Add files to this study…")),
        Action("add-video", translatable("Add video…")),
        None,
        Action("report", translatable("PDF report…"), ("Ctrl+P",), "report"),
        Action("add-page", translatable("Add this page to the report"), ("P",)),
        Menu(translatable("Export"), (
            Action("export-tracks", translatable("Tracks as CSV…")),
            Action("export-szcore", translatable("Marks as SzCORE table…")),
            Action("export-mne", translatable("Marks as MNE annotations…")),
            Action("export-edf", translatable("EDF+ copy or clip with marks…")),
            Action("export-png", translatable("This view as PNG…")),
        )),
        Action("import-marks", translatable("Import marks…")),
        None,
        Action("quit", translatable("Quit"), ("Ctrl+Q",)),
    )),
    Menu(translatable("&Go"), (
        Action("next-page", translatable("Next page"), ("Right", "PgDown")),
        Action("previous-page", translatable("Previous page"), ("Left", "PgUp")),
        Action("next-second", translatable("Forward one second"), ("Shift+Right",)),
        Action("previous-second", translatable("Back one second"), ("Shift+Left",)),
        Action("start", translatable("Start"), ("Home",)),
        Action("end", translatable("End"), ("End",)),
        Action("go-to", translatable("Go to time…"), ("G",)),
        Action("cursor-back", translatable("Cursor back"), ("Alt+Left",)),
        Action("cursor-forward", translatable("Cursor forward"), ("Alt+Right",)),
        None,
        Action("play", translatable("Play, or turn the pages"), ("Space",), "play", checkable=True),
        Action("play-faster", translatable("Faster"), (".",)),
        Action("play-slower", translatable("Slower"), (",",)),
        Action("previous-frame", translatable("Previous frame"), ("J",), "previous-frame"),
        Action("next-frame", translatable("Next frame"), ("K",), "next-frame"),
        None,
        Action("next-entry", translatable("Next in the list"), ("N",)),
        Action("previous-entry", translatable("Previous in the list"), ("B",)),
        Action("next-occurrence", translatable("Next spike or run"), ("]", "Ctrl+PgDown")),
        Action("previous-occurrence", translatable("Previous spike or run"), ("[", "Ctrl+PgUp")),
        Action("next-list", translatable("Findings, marks or annotations"), ("L",)),
        Action("search", translatable("Search the list"), ("Ctrl+F",)),
    )),
    Menu(translatable("&View"), (
        Menu(translatable("Montage"), (
            *(
                Action(f"montage-{key}", text, (keys,), checkable=True)
                for (key, text), keys in zip(MONTAGE_TITLES.items(), _MONTAGE_KEYS, strict=True)
            ),
            Action("next-own-montage", translatable("Next own montage"), ("F8",)),
            Action("edit-montage", translatable("Edit own montage…"), ("F9",)),
        )),
        Action("taller", translatable("Taller traces"), ("Up",)),
        Action("flatter", translatable("Flatter traces"), ("Down",)),
        Action("faster", translatable("Fewer seconds per page"), ("Ctrl++", "Ctrl+=")),
        Action("slower", translatable("More seconds per page"), ("Ctrl+-",)),
        Action("low-filter", translatable("Next low filter"), ("F",)),
        Action("high-filter", translatable("Next high filter"), ("H",)),
        Action("notch", translatable("Next notch filter"), ("Shift+F",)),
        Action("other-channels", translatable("Show all non-EEG channels"), ("E",), checkable=True),
        Action("positive-up", translatable("Positive up"), ("I",), checkable=True),
        Action("reset-lines", translatable("Reset all lines")),
        Menu(translatable("My default view"), (
            Action("keep-view", translatable("Keep this montage, filters and scale")),
            Action("forget-view", translatable("Forget it")),
        )),
        None,
        Action("side-panel", translatable("List"), ("Ctrl+B",), checkable=True),
        Action("timeline", translatable("Heatmaps"), ("Ctrl+J",), checkable=True),
        Action("video", translatable("Video"), ("Shift+V",), checkable=True),
        Action("full-screen", translatable("Full-screen trace"), ("F11",), checkable=True),
        Action("beside", translatable("Reference beside the page"), ("V",), "beside",
               checkable=True),
        None,
        Menu(translatable("Trends"), (
            Action("bedside", translatable("Bedside layout"), ("Shift+T",), checkable=True),
            None,
            *(
                Action(key, kind.title, tuple(_TREND_KEYS.get(key, "").split()), checkable=True)
                for key, kind in TRENDS.items()
            ),
            Action("burden", translatable("Burden of seizures and patterns"), checkable=True),
        )),
        Action("zoom-in", translatable("Zoom the heatmap in"), ("Z",)),
        Action("zoom-out", translatable("Zoom the heatmap out"), ("Shift+Z",)),
        Action("zoom-all", translatable("Whole recording in the heatmap"), ("A",), "fit"),
        None,
        Menu(translatable("Theme and language"), (
            Action("theme-light", translatable("Light theme"), checkable=True),
            Action("theme-dark", translatable("Dark theme"), checkable=True),
            None,
            *(Action(f"language-{code}", name, checkable=True) for code, name in LANGUAGES.items()),
        )),
        Action("calibrate", translatable("Calibrate the screen…")),
    )),
    Menu(ANALYSIS_MENU, (
        Action("reference", translatable("Reference minute from this page"), ("R",)),
        Action("suggest", translatable("Suggest a reference…"), ("Shift+R",), "suggest"),
        Action("other-reference", translatable("Reference from another recording…")),
        Action("normal-too", translatable("This is normal too"), ("U",)),
        Action("suggest-further", translatable("Suggest further references…"), ("Shift+U",)),
        Action("references", translatable("References…"), ("Ctrl+U",)),
        None,
        Action("closer", translatable("Look closer with shorter segments…"), ("Ctrl+R",)),
        Action("as-change", translatable("Show entropy as change from the reference"),
               checkable=True),
        Action("more-findings", translatable("List more findings"), ("Ctrl+Up",)),
        Action("fewer-findings", translatable("List fewer findings"), ("Ctrl+Down",)),
        None,
        Action("compare", translatable("Compare with healthy controls…"), ("Ctrl+K",)),
        Menu(translatable("Seizure classifier"), (
            Action("modes", translatable("Modes of the selected channel…"), ("D",)),
            Action("train", translatable("Train from reviews…")),
            Action("apply-model", translatable("Apply a model…")),
            Action("remove-model", translatable("Remove the model")),
        )),
        None,
        Action("settings", translatable("Settings…"), ("Ctrl+,",)),
        Action("channels", translatable("Channels…"), ("Ctrl+L",)),
        Action("stop", translatable("Stop the analysis"), ("Shift+Esc",)),
        Action("clear-cache", translatable("Clear the cache of results")),
    )),
    Menu(translatable("&Review"), (
        Action("undo", translatable("Undo"), ("Ctrl+Z",), "undo"),
        Action("redo", translatable("Redo"), ("Ctrl+Shift+Z", "Ctrl+Y"), "redo"),
        Action("earlier-versions", translatable("Earlier versions…")),
        None,
        Action("confirm", translatable("Confirm and go on"), ("C",)),
        Action("reject", translatable("Reject and go on"), ("X",)),
        Action("group", translatable("Sheet of the group or selection…"), ("Return", "Enter")),
        Action("similar", translatable("Find similar waves…"), ("W",)),
        Action("select-all", translatable("Select all that is listed"), ("Ctrl+A",)),
        Action("cancel", translatable("Deselect or cancel"), ("Esc",)),
        Menu(translatable("Label, or quick mark"), (
            *(
                Action(f"label-{key}", text, tuple(_LABEL_KEYS.get(key, "").split()))
                for key, text in LABELS.items()
            ),
            None,
            *(Action(f"own-label-{n}", "", (f"Alt+{n + 1}",)) for n in range(MAX_OWN_LABELS)),
            Action("own-labels", translatable("Own labels…")),
        )),
        Action("note", translatable("Write a note"), ("T",)),
        None,
        Action("mark", translatable("Mark at the cursor, or mid-page"), ("M",)),
        Action("mark-earlier", translatable("Move the mark back"), ("Ctrl+Left",)),
        Action("mark-later", translatable("Move the mark forward"), ("Ctrl+Right",)),
        Action("mark-shorter", translatable("Shorten the mark"), ("Ctrl+Shift+Left",)),
        Action("mark-longer", translatable("Lengthen the mark"), ("Ctrl+Shift+Right",)),
        Action("mark-channels", translatable("Channels of the mark…"), ("Shift+M",)),
        Action("delete", translatable("Delete the mark or decision"), ("Del", "Backspace")),
        None,
        Action("tool-reference", translatable("Drag a reference"), ("Ctrl+1",), "reference", True),
        Action("tool-mark", translatable("Drag a mark"), ("Ctrl+2",), "mark", True),
        Action("tool-measure", translatable("Drag to measure"), ("Ctrl+3",), "measure", True),
    )),
    Menu(translatable("&Help"), (
        Action("keys", translatable("Keys and mouse"), ("F1",)),
        Action("about", translatable("About Refminute")),
    )),
)
# The help sheet lists these mouse gestures, each with what it does.
GESTURES = (
    (translatable("Wheel"), translatable("Scroll the trace; zoom the heatmap")),
    (translatable("Shift+drag"), translatable("A reference of any length")),
    (translatable("Right drag"), translatable("Measure")),
    (translatable("Click"), translatable("Map the voltage at that moment")),
    (translatable("Right click"), translatable("On a name: its gain, filters and hiding")),
    (translatable("Double-click"), translatable("On a name: mark the channel bad")),
    (translatable("Drag a mark"), translatable("By its tag to move, by its edge to resize")),
    (translatable("Drag an edge"), translatable("Correct the selected finding's times")),
)
# fmt: on

ACTIONS = {action.key: action for menu in MENUS for action in menu.actions()}
