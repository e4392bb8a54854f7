"""A cache with room for one set of prior draws and one of posterior draws.

The draws of a whole state take gigabytes. They depend on the scenario, the reports and the seed
alone, so a set that is evicted can be made again. Each `Model` has a cache of its own, unless the
service gives it the one that a whole server shares.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, Literal, TypeVar
from weakref import WeakValueDictionary, ref

from quakeway.model.priority_lock import PriorityLock

_Value = TypeVar("_Value")
Slot = Literal["prior", "posterior"]


class DrawCache:
    def __init__(self) -> None:
        self.lock = PriorityLock()
        """Held while draws are made or read."""
        self.occupants: WeakValueDictionary[Slot, CachedDraws[Any]] = WeakValueDictionary()

    @contextmanager
    def emptied(self) -> Iterator[None]:
        """Empty the cache and hold its lock, to leave room for work that makes its own draws."""
        with self.lock:
            for slot in ("posterior", "prior"):
                if occupant := self.occupants.get(slot):
                    occupant.evict_occupant()
            yield


class CachedDraws(Generic[_Value]):
    """Draws that are made by `make` when called for, and kept until others need their slot."""

    def __init__(self, cache: DrawCache, slot: Slot, make: Callable[[], _Value]) -> None:
        self._cache, self._slot, self._make = cache, slot, make
        self._value: _Value | None = None

    def __call__(self) -> _Value:
        if (value := self._value) is not None:  # the lock's holder may be waiting for this thread
            return value
        with self._cache.lock:
            if self._value is None:
                self.evict_occupant()
                return self.keep(self._make())
            return self._value

    @contextmanager
    def pinned(self) -> Iterator[None]:
        """Keep these draws in memory meanwhile, and stop other threads from making a second set."""
        with self._cache.lock:
            self()
            yield

    def evict_occupant(self) -> None:
        if (last := self._cache.occupants.pop(self._slot, None)) and last._value is not None:
            evicted, last._value = ref(last._value), None
            if evicted() is not None:  # compiling a kernel leaves cycles that hold its arguments
                gc.collect()

    def keep(self, value: _Value) -> _Value:
        self._value, self._cache.occupants[self._slot] = value, self
        return value
