"""Whatever is typed in a study file counts, or it is refused with its line and the likely slip."""

import numpy as np
import pytest
import yaml
from helpers import kinds

import loadspec as ls
from loadspec.study.run import measure
from loadspec.study.settings.study_file import define_study


@pytest.fixture
def study(drive):
    def of_lines(*lines):
        drive.with_name("a.yml").write_text("\n".join(["files: [drive.csv]", *lines]) + "\n", "utf-8")
        return define_study(drive.with_name("a.yml"))

    return of_lines


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("target: {distance: 300,000}", "line 2: target: the comma cuts '300,000' in two"),
        ("sn_curve: {knee_amplitude: 12,5}", "line 2: .*'12,5' in two. Write a number with a decimal point"),
        ("sn_curve: {knee_amplitude: 12, 5}", "line 2: .*'12, 5' in two"),
        ("target:\n  distance: 300,000", "line 3: target.distance: .*thousands separator"),
        ("target: {distance: 300 000}", "line 2: .*thousands separator"),
        ("target: {distance: 300.000}", "line 2: .*Write 300000 or 300"),
        ("distance: [12,5, 13,2]", "line 2: distance: the comma cuts 12,5 in two"),
        ("clean: {invalid: [1,000]}", "line 2: clean.invalid: the comma cuts 1,000"),
        ("rig: {max_load:10}", "line 2: .*a space after its key. Write max_load: 10"),
        ("rig: {max_load=10}", "line 2: .*Write max_load: 10"),
        ("rig: {max_load 10}", "line 2: .*no colon"),
        ("rig: {max_rate: 5, max_load}", "line 2: .*'max_load' has no colon"),
        ("rig:\n  max_load:10", "line 2: rig: .*a colon and a space"),
        ("rig: {max_lod: }", "line 2: rig.max_lod: unknown key. Did you mean 'max_load'"),
        ("seed: 1\nslop:", "line 3: slop: unknown key"),
        ("channels:\n  - name: Force\n    limts: null", r"line 4: channels\[1\].limts: unknown key"),
        ("units: {Force:kN}", "line 2: .*Write Force: kN"),
        ("units: {Force: }", "line 2: units.Force: this has no value"),
        ("conditions:\n  - name: a\n    where: {Gear: }", "line 4: .*where.Gear: this has no value"),
        ("conditions: [{name: a, where: {v: {above: 1,5}}}]", "line 2: .*'1,5' in two"),
        ("method_options: {gat: }", "line 2: .*no value"),
        ("report: {title: Axle, rear}", "line 2: .*'Axle, rear' in two. Put a text in quotes"),
        ("target: {hours: 1:30.0}", "line 2: target.hours"),
        ("slope: 5\nslope: 3", "line 3: the key 'slope' comes twice"),
        ("slope:3\nseed: 1", "line 2: .*a colon and a space"),
        ("target:\nhours: 5", "line 3: hours: .*under target, so check its indentation"),
        ("limits: [none, 9]", "line 2: .*Write null"),
        ("rig: &a {max_load: *a}", "line 2: rig.max_load"),
    ],
)
def test_a_slip_is_refused_with_its_line(study, text, message):
    with pytest.raises(ls.LoadspecError, match=message):
        study(text)


def test_what_is_typed_counts_as_it_is_typed(study):
    found = study(
        "channels:\n  - Force #2  # the second gauge\n  - 1.10",
        "report:\n  title: Test #3 of the axle\n  revision: 1.10",
        "read: {missing: -9999.00}",
        "slope: 3.000 #5 before",
        "limits: [-1,500]",
        "rig: {max_load: , max_rate: null}",
        "programme:",
        "conditions:\n  - &a {name: a, where: {Gear: [1,2, 3]}}\n  - {<<: *a, name: b}",
    )
    assert [channel.name for channel in found.channels] == ["Force #2", "1.10"]
    assert (found.report.title, found.report.revision) == ("Test #3 of the axle", "1.10")
    assert (found.read.missing, found.slope, found.limits) == (["-9999.00"], 3, (-1, 500))
    assert (
        found.rig.max_load is None
        and [condition.where for condition in found.conditions] == [{"Gear": [1, 2, 3]}] * 2
    )


@pytest.mark.parametrize("flow", [True, False])
def test_no_single_slip_makes_a_number_vanish(study, flow):
    """Every space or colon is dropped in turn, and every point becomes a comma."""
    settings = {"target": {"hours": 12.5}, "rig": {"max_load": 2.5, "max_rate": 7}, "units": {"Force": "kN"}}
    text = "".join(f"{key}: " + "\n" * (not flow) + "".join(
        "  " * (not flow) + line for line in yaml.dump(section, default_flow_style=flow).splitlines(True)
    ) for key, section in settings.items())  # fmt: skip
    meant, accepted = study(text), 0
    for at in np.flatnonzero([letter in " :." for letter in text]):
        try:
            found = study(text[:at] + "," * (text[at] == ".") + text[at + 1 :])
        except ls.LoadspecError as error:
            assert "line " in str(error)
        else:
            accepted += 1
            assert found == meant
    assert accepted < 8


def test_a_unit_for_a_mistyped_channel_is_warned_of(study):
    found = measure(study("channels: [Force]", "units: {Froce: N}")).findings
    assert (
        kinds(found) == ["unit-unused"] and found[0].severity == "warning" and "'Force'?" in found[0].message
    )
