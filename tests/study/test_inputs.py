import json

import numpy as np
from helpers import smooth_noise


def test_a_copy_and_a_missing_unit_are_warned_of(cli, tmp_path):
    for name, header, seed in (("a", "F [N]", 0), ("b", "F [N]", 0), ("c", "F", 1)):
        np.savetxt(tmp_path / f"{name}.csv", smooth_noise(3000, seed), header=header, comments="")
    assert cli("compile", *sorted(tmp_path.glob("*.csv")), "--factor", 10, "-o", tmp_path / "out")[0] == 0
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    found = {f["kind"]: f["message"] for f in results["findings"] + results["channels"]["F"]["findings"]}
    assert found["copies"].startswith("b.csv is a copy of a.csv") and "first c.csv" in found["unit-assumed"]
