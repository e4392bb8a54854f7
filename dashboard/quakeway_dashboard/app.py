"""The script that Streamlit runs for every page."""

import streamlit as st

from quakeway.errors import InputError
from quakeway_dashboard.parts.sidebar import choose_incident
from quakeway_dashboard.parts.text import STYLE, plain
from quakeway_dashboard.views import situation

st.set_page_config(page_title="Quakeway", layout="wide")
st.html(STYLE)
try:
    incident = choose_incident()
    situation.show(incident)
except InputError as error:
    st.error(plain(str(error)))
