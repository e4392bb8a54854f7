"""Parts of a page that the browser asks for again every few seconds."""

from collections.abc import Callable
from typing import Any

import streamlit as st


def poll(draw: Callable[[], None], every_s: float | None, **layout: Any) -> None:
    """Draw a part now and at each poll, alone in a container.

    When a poll begins, Streamlit throws away whatever of this part it has yet to send. An element
    that followed it in the same container would arrive beyond a gap, which blanks the whole page.
    """
    with st.container(**layout):
        st.fragment(draw, run_every=every_s)()
