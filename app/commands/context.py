"""What commands are made of."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    run: Callable[[], object]
    # For a checkable action: whether it is on now.
    checked: Callable[[], bool] | None = None
    enabled: Callable[[], bool] = lambda: True


Commands = dict[str, Command]


def toggle(model: object, field: str) -> Command:
    return Command(
        lambda: setattr(model, field, not getattr(model, field)),
        lambda: bool(getattr(model, field)),
    )


def choose(model: object, field: str, value: object) -> Command:
    return Command(
        lambda: setattr(model, field, value), lambda: bool(getattr(model, field) == value)
    )
