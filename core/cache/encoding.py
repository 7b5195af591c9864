"""Turning a result into what JSON can hold and a list of arrays, and back again.

Numbers, booleans and None stand for themselves. Everything else is a list that begins with a tag.
Decoding calls only the constructors of the classes in `stored_classes.py`, and runs no stored code.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refminute.core.cache.entry_file import NUMERIC_KINDS
from refminute.core.cache.names import Names
from refminute.core.cache.stored_classes import is_stored_class, stored_class
from refminute.core.recording.recording import Recording

_COLLECTIONS = {cls.__name__: cls for cls in (tuple, list, set, frozenset)}


class NotStorable(TypeError):
    """A result holds something that the cache must not store, or could not make again."""


@dataclasses.dataclass(frozen=True)
class Context:
    """What an entry refers to without holding it. It is the same for storing and for restoring."""

    names: Names
    # The recording and the results of other entries, each under a word for its role.
    objects: Mapping[str, object]
    # This says whether two objects stand for the same recording, read in the same way.
    is_same_recording: Callable[[Recording, Recording], bool] = lambda first, second: False


def encode(value: object, context: Context) -> tuple[Any, list[NDArray[Any]]]:
    """Return a value as JSON can hold it, and its arrays. Raise NotStorable if it cannot be."""
    encoder = _Encoder(context)
    return encoder.encode(value), encoder.arrays


def decode(tree: Any, arrays: Sequence[NDArray[Any]], context: Context) -> Any:
    """Return the value that `encode` was given."""
    return _Decoder(arrays, context).decode(tree)


@cache
def stored_fields(cls: type) -> tuple[str, ...]:
    """Return the names of the stored fields of a dataclass or a named tuple."""
    if dataclasses.is_dataclass(cls):
        fields = dataclasses.fields(cls)
        return tuple(f.name for f in fields if f.init and not f.name.startswith("_"))
    return tuple(cls._fields)  # type: ignore[attr-defined]


class _Encoder:
    def __init__(self, context: Context) -> None:
        self.arrays: list[NDArray[Any]] = []
        self._context = context
        # What stands for each object that is stored elsewhere or was met before, by its id.
        self._references: dict[int, list[Any]] = {}
        for role, value in context.objects.items():
            self._references.setdefault(id(value), ["context", role])
        self._object_count = 0
        self._split_text = cache(context.names.split)

    def encode(self, value: Any) -> Any:
        cls: type = type(value)
        if value is None or cls in (bool, int, float):
            return value
        if reference := self._references.get(id(value)):
            return reference
        if cls is str:
            return ["text", *self._split_text(value)]
        if cls in _COLLECTIONS.values():
            return [cls.__name__, *map(self.encode, value)]
        if cls is dict:
            return ["dict", *([self.encode(key), self.encode(item)] for key, item in value.items())]
        if cls is slice:
            return ["slice", *map(self.encode, (value.start, value.stop, value.step))]
        if cls is np.ndarray and value.dtype.kind in NUMERIC_KINDS:
            self._references[id(value)] = ["array", len(self.arrays)]
            self.arrays.append(value)
            return self._references[id(value)]
        if cls is np.str_:
            return self.encode(str(value))
        if isinstance(value, np.generic) and value.dtype.kind in NUMERIC_KINDS:
            return ["scalar", value.dtype.str, value.item()]
        if isinstance(value, Recording):
            return self._encode_recording(value)
        if not is_stored_class(cls):
            raise NotStorable(f"{cls.__module__}.{cls.__name__} is not among the stored classes.")
        if isinstance(value, Enum):
            return ["member", cls.__name__, value.value]
        fields = [self.encode(getattr(value, name)) for name in stored_fields(cls)]
        self._references[id(value)] = ["again", self._object_count]
        self._object_count += 1
        return ["object", cls.__name__, *fields]

    def _encode_recording(self, recording: Recording) -> list[str]:
        """Refer to the context's recording, if this is the same one from an earlier opening."""
        for role, other in self._context.objects.items():
            if isinstance(other, Recording) and self._context.is_same_recording(recording, other):
                return ["context", role]
        raise NotStorable("The result refers to another recording.")


class _Decoder:
    def __init__(self, arrays: Sequence[NDArray[Any]], context: Context) -> None:
        self._arrays = arrays
        self._context = context
        self._objects: list[object] = []

    def decode(self, tree: Any) -> Any:
        if type(tree) is not list:
            return tree
        tag, *parts = tree
        match tag:
            case "again":
                return self._objects[parts[0]]
            case "object":
                cls = stored_class(parts[0])
                fields = zip(stored_fields(cls), map(self.decode, parts[1:]), strict=True)
                self._objects.append(cls(**dict(fields)))
                return self._objects[-1]
            case "text":
                return self._context.names.join(parts)
            case "array":
                return self._arrays[parts[0]]
            case "context":
                return self._context.objects[parts[0]]
            case "dict":
                return {self.decode(key): self.decode(item) for key, item in parts}
            case "slice":
                return slice(*map(self.decode, parts))
            case "scalar":
                return np.dtype(parts[0]).type(parts[1])
            case "member":
                return stored_class(parts[0])(parts[1])
            case _:
                return _COLLECTIONS[tag](map(self.decode, parts))
