"""A fault of the computer stops no job that can go on, and is never blamed on the user's file."""

import errno
import os
import subprocess
import sys

import pytest

import loadspec as ls
from loadspec.base.errors import MachineError, ReadError
from loadspec.io.formats.text import delimited
from loadspec.study.run import measure

LOOPS = """
import numpy as np
from loadspec.base import kernels

@kernels.kernel
def inner(values):
    return values.sum()

@kernels.heavy_kernel
def outer(values):
    return 2 * inner(values)

print(outer(np.arange(5.0)), sum(outer.compiled.stats.cache_hits.values()))
"""
FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
READ_ONLY = (
    "import tempfile\ndef refuse(*_, **__): raise OSError(30, 'Read-only')\ntempfile.TemporaryFile = refuse"
)


@pytest.fixture
def run(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}

    def in_new_process(before=""):
        command = [sys.executable, "-c", f"import numba\n{before}\nimport loops"]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).split()

    return in_new_process


@pytest.mark.skipif(os.name != "posix", reason="needs limits on a process")
@pytest.mark.parametrize("fault", [FULL, READ_ONLY])
def test_loops_run_where_the_cache_cannot_be_written(run, fault):
    assert run(fault) == ["20.0", "0"]


def test_an_empty_file_in_the_cache_is_written_anew(run, tmp_path):
    run()
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(b"")
    assert [run(), run()] == [["20.0", "0"], ["20.0", "1"]]


@pytest.mark.parametrize(
    ("error", "kind", "message"),
    [
        (OSError(errno.ENOSPC, "No space left"), MachineError, "^The computer refused.*No space left"),
        (PermissionError(errno.EACCES, "Denied", "/elsewhere"), MachineError, "elsewhere"),
        (ImportError("No module named 'pyarrow'"), MachineError, "Install loadspec again"),
        (OSError(errno.EIO, "Input/output error"), ReadError, "drive.csv: Input/output error"),
        (IndexError("beyond the end"), ReadError, "drive.csv: the file is damaged"),
    ],
)
def test_only_a_fault_in_reading_the_file_is_blamed_on_it(drive, monkeypatch, error, kind, message):
    def fail(*_):
        raise error

    monkeypatch.setattr(delimited, "open_text", fail)
    with pytest.raises(kind, match=message):
        ls.read(drive)
    fleet = {"recordings": "*.csv", "folder": str(drive.parent), "skip_unreadable": True}
    with pytest.raises(kind):
        measure({"fleet": fleet, "channels": ["Force"]})
