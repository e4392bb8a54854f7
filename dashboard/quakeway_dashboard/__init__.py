"""The Streamlit dashboard. It shows what the library computes, and computes nothing itself."""
