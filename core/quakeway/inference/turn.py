"""Who works on a state's draws next: what is known goes before what is supposed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Turn:
    """A lock that its holder may take again, and that goes last to threads that give way."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._thread = threading.local()
        self._holder: int | None = None
        self._depth = 0
        self.waiting: dict[int, bool] = {}
        """The threads that want it, and whether each gives way."""

    def __enter__(self) -> None:
        me = threading.get_ident()
        with self._changed:
            self.waiting[me] = getattr(self._thread, "gives_way", False)
            try:
                self._changed.wait_for(lambda: self._holder == me or self._next() == me)
                self._holder, self._depth = me, self._depth + 1
            finally:
                del self.waiting[me]
                self._changed.notify_all()

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._depth -= 1
            if not self._depth:
                self._holder = None
                self._changed.notify_all()

    def _next(self) -> int | None:
        return None if self._holder else min(self.waiting, key=self.waiting.__getitem__)

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Meanwhile this thread takes its turns only when no ordinary one is waiting."""
        before, self._thread.gives_way = getattr(self._thread, "gives_way", False), True
        try:
            yield
        finally:
            self._thread.gives_way = before


TURN = Turn()
"""Held while a state's draws are made or read."""
