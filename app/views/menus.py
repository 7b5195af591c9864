"""Qt actions and menus from the table."""

from collections.abc import Mapping

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from refminute.app.views.actions import ACTIONS, MENUS, Action, Menu
from refminute.app.views.icons import icon
from refminute.core.language import tr


def make_actions(owner: QWidget) -> dict[str, QAction]:
    return {key: _make(action, owner) for key, action in ACTIONS.items()}


def fill_menu_bar(bar: QMenuBar, actions: Mapping[str, QAction]) -> dict[str, QMenu]:
    """Returns every menu by its untranslated title."""
    menus: dict[str, QMenu] = {}

    def fill(parent: QMenuBar | QMenu, menu: Menu) -> None:
        made = menus[menu.text] = QMenu(tr(menu.text), parent)
        parent.addMenu(made)
        for item in menu.items:
            if isinstance(item, Menu):
                fill(made, item)
            elif item:
                made.addAction(actions[item.key])
            else:
                made.addSeparator()

    for menu in MENUS:
        fill(bar, menu)
    return menus


def keys_text(action: Action) -> str:
    native = QKeySequence.SequenceFormat.NativeText
    return ", ".join(QKeySequence(keys).toString(native) for keys in action.keys)


def _make(action: Action, owner: QWidget) -> QAction:
    made = QAction(tr(action.text), owner, checkable=action.checkable)
    made.setShortcuts([QKeySequence(keys) for keys in action.keys])
    made.setIconVisibleInMenu(False)
    if action.keys:
        made.setToolTip(f"{tr(action.text)} ({keys_text(action)})")
    if action.icon:
        made.setIcon(icon(action.icon))
    return made
