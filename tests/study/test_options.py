"""Each option is declared once. Its flag, its line in the template and its notebook parameter follow from that."""

import ast
import json
import re

import pytest
import yaml

import loadspec as ls
from loadspec.cli.options import OPTIONS, build_parser, settings_from
from loadspec.report.notebooks import notebook_folder
from loadspec.study.settings.fields import validated
from loadspec.study.settings.options import options_of, value_at
from loadspec.study.settings.study import LoadSettings, Study
from loadspec.study.settings.study_file import PARAMETERS


def test_flags_become_typed_keys():
    line = "compile a.csv --limits -1e3 none --levels 1,0.5 --no-despike --invalid 7 --invalid 8 --parts 3 --scales 1 2"
    assert settings_from(build_parser().parse_args(line.split())) == {
        "limits": [-1000, None],
        "programme": {"levels": [1, 0.5]},
        "clean": {"despike": False, "invalid": [7, 8]},
        "demonstration": {"parts": 3},
        "directions": {"scales": [1, 2]},
    }


def test_no_two_options_share_a_notebook_parameter():
    names = [declared.parameter for declared in options_of(Study).values() if declared.parameter]
    assert len(names) == len(PARAMETERS) > 70


def test_each_parameter_of_the_chain_is_a_declared_option():
    for path in notebook_folder().glob("chain/*.ipynb"):
        cells = json.loads(path.read_bytes())["cells"]
        (code,) = (
            "".join(cell["source"]) for cell in cells if "parameters" in cell["metadata"].get("tags", ())
        )
        names = {statement.targets[0].id for statement in ast.parse(code).body}
        assert names - set(PARAMETERS) == {"source", "settings", "folder"}, path.name


def test_the_template_lists_each_option_of_the_chain_with_a_valid_default(cli, drive, tmp_path):
    assert cli("init", drive, "-o", tmp_path / "study.yml")[0] == 0
    listed = (tmp_path / "study.yml").read_text("utf-8").split("# seconds\n")[1]
    lines = re.findall(r"^(?:# )?( *[a-z_]+:.*)", listed, re.M)
    found = yaml.safe_load("\n".join(lines))
    others = ("read", "channels", "derived", "factor", "fleet", "edit", "schedule", "shaker", "directions.")
    for key, declared in OPTIONS.items():
        if not key.startswith(others):
            assert value_at(found, key) is not None, key
            if declared.default is not None and not declared.example:
                assert value_at(found, key) == yaml.safe_load(yaml.safe_dump(declared.default)), key


@pytest.mark.parametrize(
    ("settings", "holds_loads"),
    [
        ({"slope": 3, "programme": {"levels": 4}}, False),
        ({"programme": {"resolution": 5}}, True),
        ({"rig": {"max_rate": 5}}, True),
        ({"limits": [0, None]}, True),
        ({"sn_curve": {"knee_amplitude": 2}}, True),
    ],
)
def test_a_setting_in_the_loads_unit_is_known_as_such(settings, holds_loads):
    assert validated(LoadSettings, settings).holds_loads == holds_loads


def test_a_task_runs_without_a_notebook(cli, drive, tmp_path):
    arguments = (
        "edit",
        drive,
        "--channel",
        "Motor Torque",
        "--channel",
        "Force",
        "--factor",
        50,
        "--no-report",
    )
    status, printed, errors = cli(*arguments, "-o", tmp_path / "out")
    assert status == 0 and "Play lead-in-edited.rsp" in printed, errors
    written = json.loads((tmp_path / "out/results.json").read_text())["edit"]
    channels = [ls.clean(ls.read(drive)[name]) for name in ("Motor Torque", "Force")]
    assert written["length_ratio"] == ls.edit_history(channels).length_ratio
    assert not (tmp_path / "out/index.html").exists()
    assert "leave out --pdf" in cli(*arguments, "--pdf", "-o", tmp_path / "other")[2]
