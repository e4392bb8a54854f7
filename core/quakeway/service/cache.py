"""A cache that threads share."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached

_Value = TypeVar("_Value")


class Cache:
    """Keeps the values that were last used. Threads that want one value compute it once.

    `size` counts the values, or adds up `size_of` each.
    """

    def __init__(self, size: int, size_of: Callable[[Any], int] | None = None) -> None:
        @cached(LRUCache(size, size_of), key=lambda key, _: key, condition=threading.Condition())
        def get(key: Hashable, compute: Callable[[], object]) -> object:
            return compute()

        self._get = get

    def get(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        return cast(_Value, self._get(key, compute))
