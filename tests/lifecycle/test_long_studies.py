import os
import signal
import socket

import pytest

import quakeway
from quakeway.lifecycle import workers

SAMPLES = 300_000


@pytest.fixture(scope="module")
def study():
    return quakeway.Lifecycle(quakeway.load_scenario("aging-bridges"))


@pytest.fixture(scope="module")
def answer(study):
    return study.assess(samples=SAMPLES, seed=3).to_dict()


def test_an_interrupted_study_goes_on_to_the_same_answer(study, answer, tmp_path):
    file, heard = tmp_path / "progress.json", []

    def going_until(limit):
        def listen(done):
            heard.append(done)
            if done > limit:
                raise KeyboardInterrupt

        return study.assess(samples=SAMPLES, seed=3, resume=file, progress=listen)

    for limit in (0.05, 0.5):
        with pytest.raises(KeyboardInterrupt):
            going_until(limit)
    assert going_until(1).to_dict() == going_until(0).to_dict() == answer
    assert heard == sorted(set(heard)) and heard[-1] == 1

    kept = file.read_bytes()
    with pytest.raises(quakeway.InputError, match="another scenario or other options"):
        study.assess(samples=SAMPLES, seed=4, resume=file)
    assert file.read_bytes() == kept
    file.write_text('{"mine": 1}')
    with pytest.raises(quakeway.InputError, match="left alone"):
        study.assess(resume=file)


def test_a_cluster_that_loses_a_worker_gives_the_same_answer(study, answer):
    distributed = pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        killed = []

        def kill_one(done):
            if done > 0.2 and not killed:
                killed.append(min(client.run(os.getpid).values()))
                os.kill(killed[0], signal.SIGKILL)

        found = study.assess(
            samples=SAMPLES, seed=3, scheduler=cluster.scheduler_address, progress=kill_one
        )
        assert killed and killed[0] not in client.run(os.getpid).values()
    assert found.to_dict() == answer


def test_a_scheduler_that_does_not_answer_is_said_plainly(study, monkeypatch):
    pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    monkeypatch.setattr(workers, "_PATIENCE_S", 0.5)
    with socket.socket() as ours, pytest.raises(quakeway.InputError, match="no Dask scheduler"):
        ours.bind(("127.0.0.1", 0))
        study.assess(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
