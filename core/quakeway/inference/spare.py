"""A state's draws take gigabytes, so a process keeps one set, and works on one at a time.

Draws depend on the scenario, the reports and the seed alone, so those let go can be made again.
"""

from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar
from weakref import WeakValueDictionary

from quakeway.inference.turn import TURN

_Value = TypeVar("_Value")
Kind = Literal["prior", "posterior"]


class Spare(Generic[_Value]):
    """Gives what `make` gives, and keeps that until another of its kind needs the room."""

    def __init__(self, kind: Kind, make: Callable[[], _Value]) -> None:
        self._kind, self._make = kind, make
        self._value: _Value | None = None

    def __call__(self) -> _Value:
        if (value := self._value) is not None:  # the turn's holder may be waiting for this thread
            return value
        with TURN:
            if self._value is None:
                self.make_room()
                return self.keep(self._make())
            return self._value

    def make_room(self) -> None:
        if last := _kept.pop(self._kind, None):
            last._value = None

    def keep(self, value: _Value) -> _Value:
        self._value, _kept[self._kind] = value, self
        return value


_kept: WeakValueDictionary[Kind, Spare[Any]] = WeakValueDictionary()
