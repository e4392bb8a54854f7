"""A lock with two priorities, so that what is known is worked out before what is supposed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class PriorityLock:
    """A re-entrant lock that goes to threads in the `background` only when no other is waiting.

    Its holder is never interrupted. Threads of one priority get it in the order that they asked.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._thread = threading.local()
        self._holder: int | None = None
        self._depth = 0
        self.waiting: dict[int, bool] = {}
        """The threads that want it, and whether each is in the background."""

    def __enter__(self) -> None:
        me = threading.get_ident()
        with self._changed:
            self.waiting[me] = getattr(self._thread, "is_background", False)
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
    def background(self) -> Iterator[None]:
        """Give this thread the lower priority meanwhile."""
        before = getattr(self._thread, "is_background", False)
        self._thread.is_background = True
        try:
            yield
        finally:
            self._thread.is_background = before
