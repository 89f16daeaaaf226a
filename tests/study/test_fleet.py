import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise

import loadspec as ls
from loadspec.study.sources import fleet as summaries
from loadspec.study.sources import workers
from loadspec.study.sources.workers import Crashed, Workers

STUDY = """
channels: Torque
road_speed: Speed
target: {distance: 1000}
method: %s
fleet:
  recordings:
    - {files: "logs/{vehicle}/*.csv"}
    - {files: "taxi-*.csv", vehicle: taxi, weight: 3}
"""


def record(path, torque):
    """At 36 km/h and 10 Hz, a sample is a metre."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"t [s]": np.arange(len(torque)) / 10, "Torque [Nm]": torque, "Speed [km/h]": 36}).to_csv(
        path, index=False
    )


@pytest.fixture
def fleet(tmp_path):
    for number in range(24):
        name = f"logs/car {number % 6}/{number}.csv" if number < 21 else f"taxi-{number}.csv"
        record(tmp_path / name, (1 + number % 6 / 10) * smooth_noise(3000 + 50 * number, number))
    (tmp_path / "study.yml").write_text(STUDY % "auto")
    return tmp_path / "study.yml"


def numbers(study, workers=Workers(1), progress=lambda _: None, **settings):  # noqa: B008
    return ls.run_study(study, progress=progress, workers=workers, fleet=settings).to_dict()["channels"]


def test_a_fleet_by_hand(tmp_path):
    for name, amplitude, metres in (
        ("logs/a/1", 1, 100),
        ("logs/a/2", 2, 300),
        ("logs/b/1", 4, 200),
        ("taxi-1", 3, 1000),
    ):
        record(tmp_path / f"{name}.csv", amplitude * (-1.0) ** np.arange(metres + 1))
    (tmp_path / "study.yml").write_text(STUDY % "linear")
    found = numbers(tmp_path / "study.yml", percentile=80)["Torque"]
    # 500 cycles a km. Vehicle a: (100 × 1 + 300 × 32) / 400 = 24.25 each; taxi 243; b 1,024.
    assert [(v["vehicle"], v["damage_rate"]) for v in found["fleet"]["vehicles"]] == [
        ("a", pytest.approx(500 * 24.25)),
        ("taxi", pytest.approx(500 * 243)),
        ("b", pytest.approx(500 * 1024)),
    ]
    assert found["extrapolated"]["damage"] == pytest.approx(1000 * 500 * (24.25 + 3 * 243 + 1024) / 5)
    assert found["fleet"]["customer"]["damage"] == pytest.approx(
        1000 * 500 * 243
    )  # a and the taxis are four of five


def test_an_interrupted_run_resumes_and_changes_are_noticed(fleet, monkeypatch):
    expected, digest, counted = numbers(fleet, cache="other"), summaries.summarise_file, []

    def counting(*job):
        if len(counted) == 10:
            counted.append("interrupted")
            raise KeyboardInterrupt
        counted.append(job[-1])
        return digest(*job)

    monkeypatch.setattr(summaries, "summarise_file", counting)
    with pytest.raises(KeyboardInterrupt):
        numbers(fleet)
    assert numbers(fleet) == expected and len(counted) == len(set(counted)) == 25
    next((fleet.parent / ".loadspec-cache").iterdir()).write_bytes(b"damaged")
    assert numbers(fleet) == expected and len(counted) == 26
    record(fleet.parent / "taxi-21.csv", 9 * smooth_noise(3000))
    assert numbers(fleet) != expected and len(counted) == 27
    fleet.write_text(fleet.read_text() + "slope: 4\n")
    assert numbers(fleet) and len(counted) == 51


def test_an_unreadable_file_fails_by_name_or_is_listed(cli, fleet, tmp_path):
    (tmp_path / "logs/car 2/broken.csv").write_text(
        "t [s],Torque [Nm],Speed [km/h]\n0,1,36\n0.1,ERR,36\n0.2,3,36\n"
    )
    code, _, error = cli("compile", fleet, "--workers", 1, "-o", tmp_path / "o")
    assert code == 1 and "broken.csv: line 3" in error and "--skip-unreadable" in error
    assert cli("report", fleet, "--workers", 1, "--skip-unreadable", "-o", tmp_path / "o")[0] == 0
    assert (
        json.loads((tmp_path / "o/results.json").read_text())["skipped"][0]["recording"]
        == "logs/car 2/broken.csv"
    )
    assert (
        "broken.csv" in (tmp_path / "o/appendix.html").read_text(encoding="utf-8")
        and (tmp_path / "o/customer.csv").exists()
    )


def children(pid, mark):
    found = [
        Path(f"/proc/{child}")
        for task in Path(f"/proc/{pid}/task").iterdir()
        for child in (task / "children").read_text().split()
    ]
    return [int(child.name) for child in found if mark in (child / "cmdline").read_text()]


def killing(find):
    """Return a progress callback that kills one worker once the work is under way."""

    def progress(message):
        if message.startswith("counted 2 of"):
            os.kill(find(), signal.SIGKILL)
            progress.killed = True

    return progress


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers through /proc")
def test_local_cores_give_the_same_numbers_though_a_worker_is_killed(fleet):
    progress = killing(lambda: children(os.getpid(), "popen_loky")[0])
    assert numbers(fleet, Workers(2), progress, cache="cores") == numbers(fleet) and progress.killed


def test_workers_leave_ctrl_c_to_the_main_process():
    def interrupted(file):
        signal.raise_signal(signal.SIGINT)
        return file.upper()

    assert dict(Workers(2).map(interrupted, ["a", "b"])) == {"a": "A", "b": "B"}


def test_a_file_that_kills_every_worker_is_singled_out():
    def fatal(file):
        return os._exit(1) if file == "b" else file.upper()

    assert dict(Workers(2).map(fatal, ["a", "b", "c"])) == {"a": "A", "b": Crashed(), "c": "C"}


@pytest.fixture
def cluster(tmp_path):
    pytest.importorskip("distributed")
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        tmp_path / "cluster.json",
    ]
    commands = [("dask_scheduler", "--port", "0"), *[("dask_worker", "--nthreads", "1", "--no-nanny")] * 2]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{name}", *more, *shared],
            stderr=subprocess.DEVNULL,
            cwd=tmp_path,
        )
        for name, *more in commands
    ]
    try:
        deadline = time.monotonic() + 90
        while not (tmp_path / "cluster.json").exists() and time.monotonic() < deadline:
            time.sleep(0.2)
        import distributed

        with distributed.Client(scheduler_file=tmp_path / "cluster.json") as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        yield address, processes[1].pid
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(fleet, cluster):
    progress = killing(lambda: cluster[1])
    assert (
        numbers(fleet, Workers(scheduler=cluster[0]), progress, cache="cluster") == numbers(fleet)
        and progress.killed
    )


def test_on_a_cluster_a_fatal_file_does_not_take_its_neighbours_with_it():
    distributed = pytest.importorskip("distributed")

    def fatal(file):
        time.sleep(0.2 if file == "b" else 1)
        return os._exit(1) if file == "b" else file.upper()

    import dask

    local = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(**local) as cluster,
    ):
        found = dict(Workers(scheduler=cluster.scheduler_address).map(fatal, ["a", "b", "c"]))
    assert found == {"a": "A", "b": Crashed(), "c": "C"}


def test_a_cluster_that_loses_its_last_worker_says_so_and_gives_up(cluster, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE", 1)
    said = []
    with pytest.raises(ls.LoadspecError, match="has no workers, and 1 file to go, first b"):
        list(Workers(scheduler=cluster[0]).map(lambda file: os._exit(1), ["b"], said.append))
    assert said == ["the cluster has no workers; waiting 1 s for one"]


def test_vehicles_are_not_named_by_absolute_paths(fleet):
    study = {
        "channels": "Torque",
        "factor": 9,
        "fleet": {"recordings": str(fleet.parent / "logs/car [01]/?.csv")},
    }
    found = ls.run_study(study, fleet={"cache": str(fleet.parent / "cache")}, workers=1)["Torque"]
    assert {v.name for v in found.vehicles} == {"car 0/0.csv", "car 0/6.csv", "car 1/1.csv", "car 1/7.csv"}


@pytest.mark.parametrize(
    ("old", "new", "message"), [("taxi-*", "van-*", "nothing in"), ("taxi-*", "logs/*/1", "matched twice")]
)
def test_bad_patterns_are_named(fleet, old, new, message):
    fleet.write_text(fleet.read_text().replace(old, new))
    with pytest.raises(ls.LoadspecError, match=rf"fleet.recordings\[2\].files: .*{message}"):
        numbers(fleet)


def test_a_cluster_without_this_version_of_loadspec_is_refused(cluster):
    import distributed

    def hide():
        import sys

        sys.modules["loadspec"] = None

    def age():
        import loadspec

        loadspec.__version__ = "0.0.1"

    with distributed.Client(cluster[0], set_as_default=False) as client:
        client.run(age)
        with pytest.raises(ls.LoadspecError, match=r"Dask worker at \S+ has loadspec 0.0.1"):
            list(Workers(scheduler=cluster[0]).map(str.upper, ["a"]))
        client.run_on_scheduler(hide)
        with pytest.raises(ls.LoadspecError, match=r"Dask scheduler at \S+ cannot import loadspec"):
            list(Workers(scheduler=cluster[0]).map(str.upper, ["a"]))
