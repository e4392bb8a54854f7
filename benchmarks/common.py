"""Timing, and the verdict on each target."""

import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("QUAKEWAY_SHARED", ROOT.parent / "shared"))
LOS_ANGELES = SHARED / "cases" / "los-angeles"

sys.path.append(str(ROOT / "tests"))  # for the plain simulations and the browser


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def verdict(what: str, found: float, *, at_least: float = 0, at_most: float = float("inf")) -> None:
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"{'met ' if at_least <= found <= at_most else 'MISS'} {what}: {found:,.4g} ({target})")
