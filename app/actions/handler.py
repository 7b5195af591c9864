"""What stands behind an action."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Handler:
    run: Callable[[], object]
    # For a checkable action: whether it is on now.
    checked: Callable[[], bool] | None = None
    enabled: Callable[[], bool] = lambda: True
    # For an action that the reader names; it is hidden while it has no name.
    text: Callable[[], str] | None = None


Handlers = dict[str, Handler]


def toggle(model: object, field: str) -> Handler:
    return Handler(
        lambda: setattr(model, field, not getattr(model, field)),
        lambda: bool(getattr(model, field)),
    )


def choose(model: object, field: str, value: object) -> Handler:
    return Handler(
        lambda: setattr(model, field, value), lambda: bool(getattr(model, field) == value)
    )
