"""Output folders and processes under strain."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import loadspec as ls
from loadspec.io.export import folder as output
from loadspec.io.tables import table

posix = pytest.mark.skipif(os.name != "posix", reason="sends signals, and reads mode bits")


def built(folder, text, files=40):
    folder.mkdir()
    for number in range(files):
        (folder / f"{number}.csv").write_text(text)
    return folder


def contents(folder):
    return {path.read_text() for path in folder.iterdir() if path.name != output.MANIFEST}


def test_runs_into_one_folder_never_mix(tmp_path):
    runs = [built(tmp_path / str(number), str(number), 40 + number) for number in range(4)]
    for _ in range(5):
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(lambda run: output.publish(run, tmp_path / "out"), runs)) == [[]] * 4
        (winner,) = contents(tmp_path / "out")
        assert len(list((tmp_path / "out").iterdir())) == 41 + int(winner)


@posix
def test_what_a_killed_run_left_is_cleared_by_the_next(tmp_path, monkeypatch):
    out, temporary = tmp_path / "out", tmp_path / "tmp"
    temporary.mkdir()
    output.publish(built(tmp_path / "first", "first", 20), out)
    code = f"""
import os, pathlib
from loadspec.io.export import folder
replace = os.replace
os.replace = lambda a, b: os.kill(os.getpid(), 9) if a.parts[-2:] == ("new", "35.csv") else replace(a, b)
with folder.scratch():
    folder.publish(pathlib.Path({str(built(tmp_path / "killed", "killed"))!r}), pathlib.Path({str(out)!r}))
"""
    assert (
        subprocess.run([sys.executable, "-c", code], env={**os.environ, "TMPDIR": str(temporary)}).returncode
        == -9
    )
    (left,) = temporary.iterdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    with output.scratch() as living, output.scratch():
        assert living.exists() and not left.exists()
    assert output.publish(built(tmp_path / "third", "third", 3), out) == []
    assert contents(out) == {"third"} and not list(temporary.iterdir())


@posix
def test_results_get_the_folders_permissions_not_the_scratch_folders(tmp_path):
    private = built(tmp_path / "private", "x", 1)
    (private / "sub").mkdir(0o700)
    (private / "sub/a").touch(0o600)
    output.publish(private, tmp_path / "out")
    (tmp_path / "out/mine").mkdir()
    (tmp_path / "out/mine/a").touch()
    for ours, usual in (("sub", "mine"), ("sub/a", "mine/a")):
        assert (tmp_path / "out" / ours).stat().st_mode == (tmp_path / "out" / usual).stat().st_mode


def test_a_full_disk_is_one_plain_line(cli, drive, tmp_path, monkeypatch):
    def full(source, target):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(target))

    monkeypatch.setattr(shutil, "copyfile", full)
    status, _, errors = cli("compile", drive, "--channel", "Force", "--factor", 9, "-o", tmp_path / "out")
    assert status == 1 and errors.endswith("out cannot be written: No space left on device.\n")
    assert not list((tmp_path / "out").iterdir())


def test_a_lack_of_memory_is_not_blamed_on_the_file(drive, monkeypatch):
    def short(*_):
        raise MemoryError

    monkeypatch.setattr(table, "channel_of", short)
    with pytest.raises(ls.LoadspecError, match="not enough memory"):
        ls.read(drive)["Force"]


@posix
def test_sigterm_ends_a_command_that_is_stuck_in_a_library():
    code = """
import hashlib, sys
from loadspec import cli
from loadspec.cli import commands
commands.demo_command = lambda *_: (print(flush=True), hashlib.pbkdf2_hmac("sha256", b"", b"", 2**30))
sys.exit(cli.main(["demo"]))
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 130 and b"interrupted" in process.stderr.read()
        finally:
            process.kill()
