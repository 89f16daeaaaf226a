"""Today's package still offers all that each release did. The lists in tests/stored are frozen, and offered.py made them."""

import inspect
import json

import pytest
from helpers import RELEASED, STORED
from released import offered

FROZEN = {version: json.loads((STORED / f"interface-{version}.json").read_text()) for version in RELEASED}
releases = pytest.mark.parametrize("frozen", FROZEN.values(), ids=FROZEN)


def breaks(old, new):
    """Return the reasons why a call with the `old` parameters could fail or differ with the `new` ones."""
    names = {given.partition("=")[0]: given for given in new}
    reasons = []
    for place, given in enumerate(old):
        name = given.partition("=")[0]
        if given.startswith(("...", "**")):
            continue
        if name.startswith("*"):
            today = names.get(name) or names.get(name[1:])
        else:
            today = new[place] if new[place:] else None
        if today is None:
            reasons += [] if any(own.startswith(("...", "**")) for own in new) else [f"{given} is gone"]
        elif today.startswith("..."):
            break
        elif (
            today.lstrip("*").partition("=")[0] != name.lstrip("*")
            or today.count("*") > name.count("*")
            or ("=" in given and given.partition("=")[2] != today.partition("=")[2])
        ):
            reasons.append(f"{given} is now {today}")
    known = {given.lstrip("*").partition("=")[0] for given in old}
    required = (given for given in new if "=" not in given and not given.startswith(("...", "**")))
    return reasons + [f"{given} is new and required" for given in required if given.lstrip("*") not in known]


def test_a_changed_signature_is_noticed():
    old = ["signal", "slope=5", "*seed=0"]
    assert not breaks(old, ["signal", "slope=5", "seed=0", "*more=None"])
    for new in (
        old[:2],
        ["values", *old[1:]],
        ["signal", "slope=3", old[2]],
        [*old, "*more"],
        ["signal", "*slope=5", old[2]],
    ):
        assert breaks(old, new)


@releases
def test_each_name_is_where_it_was_and_takes_the_same_arguments(frozen):
    faults = []
    for path, old in frozen["names"].items():
        thing = offered.resolve(path)
        if isinstance(old, list):
            faults += [f"{path}: {reason}" for reason in breaks(old, offered.parameters(thing))]
        elif isinstance(old, dict):
            assert inspect.isclass(thing), path
            today = offered.members(thing) | ({"()": offered.parameters(thing)} if "()" in old else {})
            for name, given in old.items():
                if name not in today:
                    faults.append(f"{path}.{name} is gone")
                elif given is not None:
                    faults += [f"{path}.{name}: {reason}" for reason in breaks(given, today[name])]
    assert not faults, "\n".join(faults)


@releases
def test_each_flag_still_sets_the_same_thing(frozen):
    today = offered.flags()
    for command, flags in frozen["flags"].items():
        assert {flag: today[command].get(flag) for flag in flags} == flags


@releases
def test_each_key_of_a_study_file_keeps_its_default(frozen):
    today = offered.study_keys()
    assert {key: today.get(key, "gone") for key in frozen["study keys"]} == frozen["study keys"]


@pytest.mark.slow
def test_each_file_is_still_written_with_its_keys_and_columns(tmp_path):
    today = offered.files(tmp_path)
    for name, content in FROZEN["0.2.0"]["files"].items():
        if name.endswith(".csv"):
            assert today[name][: len(content)] == content, name
        else:
            assert not set(content) - set(today[name]), name
