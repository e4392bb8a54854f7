"""A poll's run is held up at each bad moment, while the run for a press goes by."""

import threading

import pytest
from streamlit.proto.WidgetStates_pb2 import WidgetState, WidgetStates
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.state import SafeSessionState, SessionState
from streamlit.runtime.state.common import WidgetMetadata

from quakeway_dashboard.overlapping_runs import keep_runs_apart

POLL = WidgetStates(widgets=[WidgetState(id="name", string_value="")])
PRESS = WidgetStates(
    widgets=[
        WidgetState(id="name", string_value="Tuesday"),
        WidgetState(id="start", trigger_value=True),
    ]
)


@pytest.mark.parametrize("moment", ["beginning", "finishing"])
@pytest.mark.parametrize("is_guarded", [False, True])
def test_a_press_keeps_its_values(monkeypatch, moment, is_guarded):
    """If the unguarded cases fail, Streamlit has mended this, and that guard can go."""
    monkeypatch.setattr(AppSession, "_create_scriptrunner", AppSession._create_scriptrunner)
    for name in ("on_script_will_rerun", "on_script_finished"):  # all restored after the test
        monkeypatch.setattr(SafeSessionState, name, getattr(SafeSessionState, name))
    if is_guarded:
        keep_runs_apart()
    is_held, is_pressed = threading.Event(), threading.Event()

    def hold(at):
        if at == moment:
            is_held.set()
            is_pressed.wait(0.3 if is_guarded and at == "beginning" else 60)

    class State(SessionState):
        def set_widgets_from_proto(self, widgets):
            if widgets is POLL:
                hold("beginning")
            super().set_widgets_from_proto(widgets)

    def poll():
        run = SafeSessionState(state, lambda: None)
        run.on_script_will_rerun(POLL)
        hold("finishing")
        run.on_script_finished(frozenset())

    def press():
        SafeSessionState(state, lambda: None).on_script_will_rerun(PRESS)
        is_pressed.set()

    state = State()
    state._set_widget_metadata(WidgetMetadata("start", bool, bool, "trigger_value"))
    polling, pressing = threading.Thread(target=poll), threading.Thread(target=press)
    polling.start()
    is_held.wait()
    pressing.start()
    polling.join()
    pressing.join()
    assert all(each in state.get_widget_states() for each in PRESS.widgets) == is_guarded
