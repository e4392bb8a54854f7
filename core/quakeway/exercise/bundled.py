"""Three invented exercises on the default scenario."""

from typing import NamedTuple


class Bundled(NamedTuple):
    title: str
    difficulty: str
    seed: int
    briefing: str


BUNDLED = (
    Bundled(
        "First shift",
        "easy",
        20,
        "The valley has just been shaken. Most stations are working, callers are mostly right, and "
        "you are well staffed. Learn to read the map before you commit an ambulance.",
    ),
    Bundled(
        "The hill towns",
        "medium",
        23,
        "A strong earthquake, and half the stations are silent. Several districts hang on one or "
        "two roads. You have one repair team, so find out what is down before you use it.",
    ),
    Bundled(
        "Rumours in the dark",
        "hard",
        24,
        "The power is out, few stations answer, and three callers in ten are wrong. You cannot "
        "reach everyone. Decide whom to believe, and who must wait.",
    ),
)
