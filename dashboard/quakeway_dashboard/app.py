"""The script that Streamlit runs for every page."""

from functools import partial

import streamlit as st

from quakeway.errors import InputError
from quakeway_dashboard.parts.sidebar import choose_incident
from quakeway_dashboard.parts.text import STYLE, forget_saved, plain
from quakeway_dashboard.views import methods, retrofit, situation

PAGES = {"Situation": situation, "Retrofit": retrofit, "Methods": methods}

st.set_page_config(page_title="Quakeway", layout="wide")
st.html(STYLE)
try:
    incident = choose_incident()
    pages = [
        st.Page(partial(view.show, incident), title=title, url_path=title.lower())
        for title, view in PAGES.items()
    ]
    st.navigation(pages, position="top").run()
    forget_saved()
except InputError as error:
    st.error(plain(str(error)))
