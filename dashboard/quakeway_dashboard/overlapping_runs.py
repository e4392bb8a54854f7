"""Keeps a page's polls from spoiling its other runs, which Streamlit allows in two ways.

At a press, Streamlit starts a new run of the page without waiting for the one in progress. The two
share the widgets' values, each under a lock of its own. So the old run can erase the press, or
put back what a form held before, which is then saved. Making Streamlit wait (`runner.fastReruns`)
would freeze a page for as long as any calculation on it takes.

A poll that arrives just as a run ends takes that run's place, and whatever the run had yet to send
is thrown away. That can include the order to go on polling, and then the page stays as it is.
"""

import threading
from functools import lru_cache
from typing import Any
from weakref import WeakSet

from streamlit.runtime.app_session import AppSession
from streamlit.runtime.scriptrunner import RerunData
from streamlit.runtime.state import SafeSessionState

_begin, _finish = SafeSessionState.on_script_will_rerun, SafeSessionState.on_script_finished
_start = AppSession._create_scriptrunner
_overtaken: WeakSet[threading.Thread] = WeakSet()


class _Turn:
    """Shared by one browser's runs, each of which is a thread."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.latest: threading.Thread | None = None


@lru_cache(maxsize=1000)
def _turn(_browser: int) -> _Turn:
    return _Turn()


def _begin_in_turn(state: SafeSessionState, *given: Any, **named: Any) -> None:
    turn, run = _turn(id(state._state)), threading.current_thread()
    with turn.lock:
        _begin(state, *given, **named)  # which raises at once if this run has been stopped
        if turn.latest and turn.latest is not run:
            _overtaken.add(turn.latest)
        turn.latest = run


def _finish_in_turn(state: SafeSessionState, *given: Any, **named: Any) -> None:
    with _turn(id(state._state)).lock:
        if threading.current_thread() not in _overtaken:
            _finish(state, *given, **named)


def _start_unless_too_soon(session: AppSession, request: RerunData) -> None:
    """The session forgets a run only once it has all its messages. Another poll will follow."""
    if not request.is_auto_rerun or session._scriptrunner is None:
        _start(session, request)


def keep_runs_apart() -> None:
    for owner, name, method in (
        (SafeSessionState, "on_script_will_rerun", _begin_in_turn),
        (SafeSessionState, "on_script_finished", _finish_in_turn),
        (AppSession, "_create_scriptrunner", _start_unless_too_soon),
    ):
        setattr(owner, name, method)
