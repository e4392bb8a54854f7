"""Makes a change once, however often the press that asked for it arrives.

A page wraps what a press does in `under_key`, and each command that writes is `idempotent`. Keys
are held in memory, as the browsers' sessions are. Those of programs are kept by the store.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from cachetools import LRUCache

_Given = ParamSpec("_Given")
_Result = TypeVar("_Result")

_KEY: ContextVar[str] = ContextVar("idempotency key", default="")


@dataclass
class _Call:
    lock: threading.Lock = field(default_factory=threading.Lock)
    is_done: bool = False
    result: Any = None


_calls: LRUCache[tuple[str, str], _Call] = LRUCache(10_000)
_calls_lock = threading.Lock()


@contextmanager
def under_key(key: str) -> Iterator[None]:
    """Give this key to the commands that are called within. An empty key is none."""
    token = _KEY.set(key)
    try:
        yield
    finally:
        _KEY.reset(token)


def idempotent(command: Callable[_Given, _Result]) -> Callable[_Given, _Result]:
    """Run the command once for each key. A repeat waits for the first call, and gets its result.

    A call that is refused does not use up its key.
    """

    @wraps(command)
    def once(*given: _Given.args, **named: _Given.kwargs) -> _Result:
        key = _KEY.get()
        if not key:
            return command(*given, **named)
        with _calls_lock:
            call = _calls.setdefault((key, command.__qualname__), _Call())
        with call.lock, under_key(""):  # the commands that it calls are part of it
            if not call.is_done:
                call.result = command(*given, **named)
                call.is_done = True
        result: _Result = call.result
        return result

    return once
