"""`compile` works through many channels in batches, and writes what it would write of all channels at once."""

import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise

from loadspec.study import run


@pytest.fixture
def study(tmp_path):
    """Two simulated files that continue each other. Of six channels, the last two are dead."""
    table = pd.DataFrame({f"F{n} [kN]": (n + 1) * smooth_noise(4000, n) * (n < 4) for n in range(6)})
    table.insert(0, "time [s]", np.arange(4000) / 100)
    table.loc[100:300, "F0 [kN]"] = 1.5  # This marker also decides the condition of the other batches' loads.
    table[:2000].to_csv(tmp_path / "a.csv", index=False)
    table[2000:].to_csv(tmp_path / "b.csv", index=False)
    lines = [
        "files: [a.csv, b.csv]",
        "channels: ['F*']",
        "factor: 100",
        "units: {F3: N}",
        "drive: {formats: csv}",
    ]
    lines.append("clean: {invalid: 1.5}")
    lines.append("conditions: [{name: up, where: {F0: {above: 0}}}, {name: down}]")
    (tmp_path / "study.yml").write_text("\n".join(lines))
    return tmp_path / "study.yml"


def test_batches_give_the_same_files_and_words(cli, study, tmp_path, monkeypatch):
    _, at_once, _ = cli("compile", study, "-o", tmp_path / "one")
    monkeypatch.setattr(run, "BATCH", 9000)
    status, in_batches, progress = cli("compile", study, "-o", tmp_path / "three")
    assert status == 0 and "working on loads 3 to 4" in progress
    assert in_batches.split("Wrote")[0] == at_once.split("Wrote")[0] and at_once.count("is dead") == 2
    files = sorted(path.name for path in (tmp_path / "one").glob("[!.]*"))
    assert len(files) > 10
    for name in files:
        assert (tmp_path / "three" / name).read_bytes() == (tmp_path / "one" / name).read_bytes(), name


def test_batches_of_only_dead_channels_are_refused(cli, study, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "BATCH", 1)
    pd.DataFrame({"A": [1.0] * 50, "B": 2.0}).to_csv(tmp_path / "dead.csv", index=False)
    status, _, errors = cli(
        "compile", tmp_path / "dead.csv", "--channel", "*", "--factor", 9, "-o", tmp_path / "out"
    )
    assert status == 1 and "is dead" in errors
