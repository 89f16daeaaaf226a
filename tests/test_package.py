import doctest
import importlib
import pkgutil
import subprocess
import sys

import loadspec


def test_the_examples_in_docstrings_hold():
    names = [m.name for m in pkgutil.walk_packages(loadspec.__path__, "loadspec.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(r.failed for r in results) == 0 and sum(r.attempted for r in results) > 20


def test_importing_the_package_and_the_command_line_loads_nothing_heavy():
    code = "import sys, loadspec.cli; loadspec.cli.build_parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_compile_loads_nothing_that_only_notebooks_need(drive, tmp_path):
    arguments = [
        "compile",
        str(drive),
        "--channel",
        "Motor Torque",
        "--factor",
        "9",
        "-o",
        str(tmp_path / "out"),
    ]
    code = f"""
import sys, loadspec.cli
status = loadspec.cli.main({arguments!r})
print(status, [name for name in ("nbformat", "papermill", "matplotlib") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1] == "0 []"


def test_every_exported_name_exists_and_is_documented():
    assert all(getattr(loadspec, name).__doc__ for name in loadspec.__all__)
