"""Compiling a new installation's kernels in other processes, while its server starts.

A process compiles one kernel at a time, and draws pages slowly meanwhile. So one helper makes what
the first forecast needs, and a second, which gives way to all else, what the first report needs.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress

from numba.core.compiler_lock import global_compiler_lock

from quakeway.compute import is_compiled
from quakeway.formats.native.scenario_folder import load_scenario
from quakeway.inference.mcmc.chain import sweep_chains
from quakeway.model import Model
from quakeway.scenario.reports import BridgeReport

_HELPERS = "QUAKEWAY_COMPILERS"


def _rehearse(with_a_report: bool) -> None:
    model = Model(load_scenario("four-cities"))
    said = [BridgeReport(target=model.scenario.bridges[0].id, state="failed")] * with_a_report
    model.assess(said, method="gibbs", samples=1000)


def start_helpers() -> None:
    """Call it in the process that is about to become the server."""
    os.environ.pop(_HELPERS, None)
    if os.name == "posix" and not is_compiled(sweep_chains):
        quiet = subprocess.DEVNULL
        commands = ([sys.executable, "-m", __name__, part] for part in ("forecast", "report"))
        helpers = [subprocess.Popen(each, stdout=quiet, stderr=quiet) for each in commands]
        os.environ[_HELPERS] = " ".join(str(helper.pid) for helper in helpers)


def warm_up() -> None:
    """In the server: wait for any helpers in the background, and load what a first report needs."""

    def work() -> None:
        with suppress(ChildProcessError, ValueError):
            first, second = map(int, os.environ.get(_HELPERS, "").split())
            with global_compiler_lock:  # or the first forecast would compile the same again
                os.waitpid(first, 0)
            os.waitpid(second, 0)
        _rehearse(with_a_report=True)

    threading.Thread(target=work, daemon=True).start()


if __name__ == "__main__":
    os.nice(19 * (is_second := sys.argv[1] == "report"))
    _rehearse(is_second)
