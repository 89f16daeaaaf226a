import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import grimp
import numpy as np
from scipy.sparse.csgraph import connected_components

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


def test_no_import_circle_lies_outside_the_package_signal():
    """The graph holds the imports inside functions and under TYPE_CHECKING too."""
    graph = grimp.build_graph("loadspec", cache_dir=None)
    names = sorted(graph.modules)
    edges = [
        [other in imported for other in names]
        for imported in map(graph.find_modules_directly_imported_by, names)
    ]
    _, circles = connected_components(np.array(edges), connection="strong")
    on_circles = [name for name, circle in zip(names, circles, strict=True) if np.sum(circles == circle) > 1]
    assert "loadspec.signal.channel" in on_circles
    assert [name for name in on_circles if not name.startswith("loadspec.signal.")] == []


def test_a_class_name_names_one_class():
    sources = (path.read_text("utf-8") for path in Path(loadspec.__file__).parent.rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"^class ([A-Z]\w*)", source, re.M))
    assert len(names) > 100 and [name for name, times in names.items() if times > 1] == []
