import os
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import loadspec as ls
from loadspec.base.errors import OutputError
from loadspec.cli import main
from loadspec.report.pdf import find_browser

matplotlib.use("agg")  # no window, on a desktop too

DATA = Path(os.environ.get("LOADSPEC_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(autouse=True)
def print_options():
    """Importing the peer pyyeti makes NumPy and pandas write only 12 digits, which must not reach the next test."""
    with np.printoptions():
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of other people's recordings, which are not part of the project."""
    if not DATA.is_dir():
        pytest.skip("the real recordings are absent; LOADSPEC_TEST_DATA names their folder")
    return DATA


@pytest.fixture(scope="session", params=["trip_a", "trip_b"])
def trip(request, data):
    """A road trip's name and its channel as recorded."""
    return request.param, ls.read(data / "road" / f"{request.param}.csv.gz")["acc_z"]


@pytest.fixture
def cli(capsys):
    """Run a command in this process; gives its exit code, output and errors."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def drive(tmp_path):
    """A small simulated three-channel file."""
    from helpers import smooth_noise

    path = tmp_path / "drive.csv"
    table = np.c_[
        np.arange(6000) / 100,
        200 + 80 * smooth_noise(6000, 1),
        3 * smooth_noise(6000, 2),
        np.full(6000, 3000),
    ]
    np.savetxt(
        path,
        table,
        "%.4f",
        ",",
        header="time [s],Motor Torque [Nm],Force [kN],Motor Speed [rpm]",
        comments="",
    )
    return path


@pytest.fixture(scope="session")
def program():
    """The browser."""
    try:
        return find_browser()
    except OutputError:
        pytest.skip("needs Chromium or Chrome")
