import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from quakeway.service import Cache


def test_threads_that_want_one_value_compute_it_once_and_hold_up_no_other():
    cache, calls = Cache(4), []
    begun, may_end = threading.Event(), threading.Event()

    def slow():
        calls.append(1)
        begun.set()
        assert may_end.wait(60)
        return object()

    with ThreadPoolExecutor(8) as pool:
        asked = [pool.submit(cache.get, "slow", slow) for _ in range(8)]
        assert begun.wait(60)
        assert cache.get("quick", lambda: 2) == 2
        may_end.set()
    assert len(calls) == len({each.result() for each in asked}) == 1


def test_the_value_used_longest_ago_goes_and_a_failure_is_not_kept():
    cache = Cache(5, size_of=len)
    for key in "abac":
        cache.get(key, lambda: "xx")
    assert [cache.get(key, lambda: "") for key in "abc"] == ["xx", "", "xx"]
    with pytest.raises(ZeroDivisionError):
        cache.get("d", lambda: str(1 / 0))
    assert cache.get("d", lambda: "x") == "x"


def test_a_dropped_cache_frees_its_values_without_a_collection():
    cache = Cache(1)
    value = weakref.ref(cache.get("draws", threading.Event))
    gc.disable()
    try:
        del cache
        assert value() is None
    finally:
        gc.enable()
