"""A saved step opens in every later release. The files in tests/stored hold simulated loads."""

import inspect
import json
import zipfile

import numpy as np
import pytest
from helpers import STORED, kinds

import loadspec
from loadspec.extrapolation.tail_model import growth
from loadspec.study import run, saving
from loadspec.study.output.tables import flat


@pytest.fixture
def saved(tmp_path):
    """Steps that release 0.2 saved of simulated loads, and the figures that it gave for them."""
    with zipfile.ZipFile(STORED / "steps-1.zip") as archive:
        archive.extractall(tmp_path)
    figures = json.loads((tmp_path / "figures.json").read_text())
    return {name: (loadspec.load(tmp_path / f"{name}.npz"), own) for name, own in figures.items()}


def test_a_saved_measurement_opens_whole_and_takes_the_later_steps(saved):
    result, figures = saved["measured"]
    (load,) = result.loads
    assert (load.measured.total, load.plain.measured.total) == (
        figures["cycles"],
        figures["unfiltered_cycles"],
    )
    life = run.assess(run.compile_tests(run.extrapolate(result))).loads[0].extrapolation
    assert life.cycles.total == pytest.approx(1000 * figures["cycles"])


@pytest.mark.parametrize("step", ["extrapolated", "assessed"])
def test_a_saved_life_keeps_its_cycles_and_can_be_written(saved, step, tmp_path):
    result, figures = saved[step]
    result = result if step == "assessed" else run.assess(run.compile_tests(result))
    result.write(tmp_path / "out")
    loadspec.save(tmp_path / "again.npz", result)
    for own in (result, loadspec.load(tmp_path / "again.npz")):
        life = own.loads[0].extrapolation
        assert (life.max_amplitude, life.damage, life.model.descriptors.spacing) == tuple(figures.values())
        assert life.max_amplitude_interval[0] < life.max_amplitude < life.max_amplitude_interval[1]
        assert kinds(own.loads[0].findings).count("earlier-release") == 1


@pytest.mark.parametrize(
    "name",
    [
        "kde",
        "adaptive-kde",
        "cluster-kde",
        "from-to-kde",
        "parametric",
        "pot",
        "benches",
        "fleet",
        "directions",
    ],
)
def test_every_kind_of_result_opens_with_the_figures_that_the_release_gave(name, tmp_path):
    with zipfile.ZipFile(STORED / "steps-1-kinds.zip") as archive:
        result = loadspec.load(archive.extract(f"{name}.npz", tmp_path))
        old = flat(json.loads(archive.read(f"{name}.json")))
    loadspec.save(tmp_path / "again.npz", result)
    # That release saved no intervals, and the migration adds a note which says so.
    kept = {key: value for key, value in old.items() if "interval" not in key and "findings" not in key}
    for opened in (result, loadspec.load(tmp_path / "again.npz")):
        today = flat(opened.to_dict())
        assert len(kept) > 100
        for key, value in kept.items():
            assert today[key] == (pytest.approx(value, rel=1e-12) if isinstance(value, float) else value), key


def test_a_saved_step_names_no_module_of_the_package(drive, tmp_path):
    loadspec.save(tmp_path / "step.npz", loadspec.run_study(str(drive), channels="Force", factor=10))
    with np.load(tmp_path / "step.npz") as archive:
        rows = json.loads(archive["table"].tobytes())
    assert {row[0] for row in rows} <= {"array", "list", "tuple", "dict", *FORMAT} and "programme" in dict(
        rows
    )


def test_a_finished_study_of_format_2_opens_with_its_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(growth, "CONSTANTS", growth.Constants(tail=-1, allowance=2))  # as a later release may
    with zipfile.ZipFile(STORED / "steps-2.zip") as archive:
        archive.extractall(tmp_path)
    stored = flat(json.loads((tmp_path / "results.json").read_text())["channels"])
    opened = flat(loadspec.load(tmp_path / "assessed.npz").to_dict()["channels"])
    assert len(stored) > 100
    for key, value in stored.items():
        assert opened[key] == (pytest.approx(value) if np.asarray(value).dtype.kind == "f" else value), key


FORMAT = json.loads((STORED / "step-format-2.json").read_text())


@pytest.mark.parametrize("kind", FORMAT)
def test_each_kind_still_takes_the_fields_of_the_format(kind):
    """If this fails, give the new field a default, or raise the format's version and write a migration."""
    stored = saving.stored_class(kind)
    if hasattr(stored, "model_fields"):  # Settings follow the format of the study file.
        assert FORMAT[kind] == []
    else:
        assert set(FORMAT[kind]) <= set(saving.field_names(stored))
        inspect.signature(stored).bind(**dict.fromkeys(FORMAT[kind]))


def test_every_kind_that_can_be_saved_is_in_the_format():
    assert set(saving._PLACES) == set(FORMAT)
