"""Neither the way a loop runs nor the number of threads changes a number."""

import hashlib
import os
import subprocess
import sys
import threading
import time
import warnings

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise, tied_signal

import loadspec as ls
from loadspec.base import kernels
from loadspec.base.errors import LoadspecWarning, quietly
from loadspec.conditioning.reach import Reach
from loadspec.conditioning.saturation import Extremes
from loadspec.counting import rainflow as counting
from loadspec.counting.cycles import powered
from loadspec.counting.matrices import bin_edges, bin_of
from loadspec.extrapolation import normal
from loadspec.io import hashes
from loadspec.io.formats.text import body, delimited, short_numbers


def interpreting(monkeypatch, wanted):
    monkeypatch.setattr(kernels, "INTERPRETED", np.inf if wanted else -1)
    monkeypatch.setattr(kernels, "_interpreted", 0)


def loads(size=3000):
    table = pd.DataFrame({f"F{n} [N]": (100 * smooth_noise(size, n)).round(n) for n in range(3)})
    table.iloc[700, 1], table.iloc[900, 2] = 9999, 1500
    return table.assign(time=np.arange(size) / 100)


def test_plain_python_gives_the_compiled_numbers(monkeypatch):
    found = []
    for wanted in (True, False):
        interpreting(monkeypatch, wanted)
        counts = [ls.rainflow(tied_signal(seed)).to_frame().to_numpy().tolist() for seed in range(40)]
        found.append((counts, ls.run_study({"files": [loads()], "channels": "F*", "factor": 300}).to_dict()))
    assert found[0] == found[1]


@pytest.mark.parametrize("stream", [False, True])
def test_threads_give_one_threads_numbers(monkeypatch, tmp_path, stream):
    files = [str(tmp_path / f"{n}.csv") for n in range(3)]
    for n, file in enumerate(files):
        loads(3000 + 500 * n).rename(columns={"F0 [N]": "F0 [kN]" if n else "F0 [N]"}).to_csv(
            file, index=False
        )
    found = []
    for threads in (1, 4):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        study = {"files": files, "channels": "F*", "factor": 300, "stream": stream, "insist": True}
        found.append([ls.run_study(study | some).to_dict() for some in ({}, {"files": files[:1]})])
    assert found[0] == found[1]


def test_the_first_items_error_is_the_one_raised(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 4)
    with pytest.raises(ValueError, match="'a'"):
        kernels.in_parallel(int, ["1", "a", "b"])


def test_a_short_record_needs_neither_numba_nor_pandas(drive, tmp_path):
    job = ["compile", str(drive), "--channel", "Force", "--factor", "9", "-o", str(tmp_path / "out")]
    code = f"import sys, loadspec.cli; loadspec.cli.main({job!r}); print({{'numba', 'pandas'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1] == "set()"


def in_closing_order(values):
    stack, closed = [], []
    for at in ls.turning_positions(values).tolist():
        stack.append(at)
        while len(stack) > 3:
            a, b, c, d = values[stack[-4:]]
            if not min(a, d) <= min(b, c) <= max(b, c) <= max(a, d):
                break
            closed.append(stack[-3:-1])
            del stack[-3:-1]
    return closed, stack


@pytest.mark.parametrize("threads", [1, 2])
def test_positions_are_the_textbooks_wherever_the_pieces_are_cut(monkeypatch, threads):
    interpreting(monkeypatch, False)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    monkeypatch.setattr(counting, "_THREADED", 0)
    for seed in range(300):
        monkeypatch.setattr(counting, "_PIECE", 1 + seed % 23)
        values = np.repeat(tied_signal(seed), 1 + seed % 3)
        found = counting.rainflow_with_residue(values, "discard")
        assert (np.c_[found.first, found.second].tolist(), found.residue_at.tolist()) == in_closing_order(
            values
        )
        assert found.cycles.start.tolist() == values[found.first].tolist()


@pytest.mark.parametrize("place", [0, 1, 2, 150_000, 399_998, 399_999])
def test_the_count_with_positions_finds_nan_anywhere(place):
    values = np.sin(np.arange(400_000.0))
    values[place] = np.nan
    with pytest.raises(ls.LoadspecError, match=f"index {place}"):
        counting.rainflow_positions(values)


@pytest.mark.parametrize("seed", range(30))
def test_the_fused_passes_agree_with_numpys(seed):
    values = tied_signal(seed) if seed % 2 else smooth_noise(2000, seed).round(2)
    expected = (values.min(), values.max(), values.argmin(), values.argmax(), np.abs(np.diff(values)).max())
    assert Reach.of(values) == expected
    top, below = Extremes.of(values).top, values[values < values.max()]
    assert top.samples == np.sum(values == values.max()) and top.next_level == below.max(initial=-np.inf)
    assert (top.at_next, top.near) == (
        np.sum(below == top.next_level),
        np.sum(below >= top.level - 0.002 * np.ptp(values)),
    )
    edges = bin_edges(values, 7 + seed)
    on_edges = np.r_[values, edges, np.nextafter(edges[1:], -np.inf)]
    assert np.bincount(bin_of(on_edges, edges)).tolist() == np.histogram(on_edges, edges)[0].tolist()
    assert powered(np.abs(values), 1 + seed / 2) == pytest.approx(np.abs(values) ** (1 + seed / 2), rel=1e-14)


@pytest.mark.parametrize("kind", ["float64", "Float64", "float64[pyarrow]", "parquet"])
@pytest.mark.parametrize("size", [200, 1000])
def test_a_channel_shares_no_memory_with_its_table(kind, size, tmp_path):
    table = loads(1000)[:size].astype(kind.replace("parquet", "float64"))
    table.to_parquet(tmp_path / "a.parquet")
    before, recording = (
        table.to_numpy(float).copy(),
        ls.read(tmp_path / "a.parquet" if kind == "parquet" else table),
    )
    recording["F0"].values[:] = recording["F0"].time[:] = 5
    assert np.array_equal(table.to_numpy(float), before) and recording["F1"].time[0] == 0


def test_threads_that_overlap_leave_the_warning_filters_as_they_were(monkeypatch):
    def work(seconds):
        with quietly():
            time.sleep(seconds)
            warnings.warn("hushed", LoadspecWarning, stacklevel=1)

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    warnings.simplefilter("error", LoadspecWarning)
    before = list(warnings.filters)
    kernels.in_parallel(work, [0.01, 0.03, 0.05])
    assert warnings.filters == before


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    "dropping", ["Late()", "with suppress(BaseException): signal.raise_signal(signal.SIGINT)"]
)
def test_an_interrupt_that_is_dropped_still_ends_the_command_and_its_threads(dropping):
    code = f"""
import signal, sys, time
from contextlib import suppress
from loadspec import __main__
from loadspec.cli import commands
from loadspec.base import kernels
class Late:
    def __del__(self): signal.raise_signal(signal.SIGINT)
def demo(*_):
    with kernels.thread_pool(1) as pool:
        waiting = pool.submit(time.sleep, 600)
        {dropping}
        waiting.result()
commands.demo_command, sys.argv = demo, ["loadspec", "demo"]
__main__.run()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert done.returncode == 130 and done.stderr.startswith(b"loadspec: interrupted")


@pytest.mark.parametrize(("marks", "ending"), [(",.", "\n"), (";,", "\r\n")])
def test_short_numbers_are_parsed_as_python_parses_them(tmp_path, marks, ending):
    rng = np.random.default_rng(0)
    forms = rng.choice(["{:.0f}", "{:+.3f}", "{:.9f}", "{:.14e}", "{:.5E}", "{:.12g}"], 30_000)
    cells = list(
        map(str.format, forms, rng.normal(size=forms.size) * 10.0 ** rng.integers(-3, 5, forms.size))
    )
    cells[:3] = "-0.0", ".5", "7."
    lines = [marks[0].join(cells[i : i + 3]).replace(".", marks[1]) + ending for i in range(0, len(cells), 3)]
    (tmp_path / "a.csv").write_bytes("".join(lines).encode())
    middle, end = len("".join(lines[:777])), len("".join(lines))
    table, rows = short_numbers.read(tmp_path / "a.csv", [(0, middle), (middle, end)], [0, 2], 3, marks, 5)
    expected = np.array([float(text) for text in cells]).reshape(-1, 3).T[[0, 2]]
    assert table[:, :rows].tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    "line",
    [
        "1",
        "1,2,3",
        "1,",
        ",2",
        "",
        "1,-",
        "1,2e",
        "1,2e+",
        "1,1e23",
        "1,1e99999",
        "1,2.3.4",
        "1,nan",
        "1, 2",
        "1,2\r3,4",
        "1,9007199254740993",
        "1,0.1234567890123456789",
        "1,18446744073709551617",
        '1,"2"',
    ],
)
def test_any_other_line_is_left_to_arrow(tmp_path, line):
    size = (tmp_path / "a.csv").write_bytes(f"1,2\n{line}\n3,4\n".encode())
    assert short_numbers.read(tmp_path / "a.csv", [(0, size)], [0, 1], 2, ",.", 0) is None


def test_a_long_text_reads_the_same_with_and_without_numba(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 1000)
    monkeypatch.setattr(body, "_SLAB", 30_000)
    table = loads(20_000).round(2)[["time", "F1 [N]", "F2 [N]"]]
    table.to_csv(tmp_path / "a.csv", index=False)
    for wanted in (True, False):
        interpreting(monkeypatch, wanted)
        force = ls.read(tmp_path / "a.csv")["F2"]
        assert (
            force.values.tolist() == table["F2 [N]"].tolist() and force.time.tolist() == table.time.tolist()
        )


def test_the_normal_distribution_is_scipys(monkeypatch):
    from scipy import special

    z, shares = (
        np.linspace(-37, 9, 5001),
        np.r_[np.geomspace(1e-17, 0.5, 999), np.linspace(0.5, 1 - 1e-12, 999)],
    )
    found = []
    for wanted in (True, False):
        interpreting(monkeypatch, wanted)
        found.append(normal.cdf(np.r_[-50, z, np.inf]).tolist())
        assert normal.cdf(z) == pytest.approx(special.ndtr(z), rel=1e-12, abs=0)
        assert normal.quantile(shares) == pytest.approx(special.ndtri(shares), abs=1e-14)
    assert found[0] == found[1]


def test_a_hash_that_was_begun_ahead_is_not_of_an_older_content(tmp_path, monkeypatch):
    monkeypatch.setattr(hashes, "_BLOCK", 100)
    (path := tmp_path / "a.csv").write_bytes(bytes(999))
    hashes.hash_ahead([str(path), str(path), str(tmp_path / "missing")])
    assert hashes.sha256(path) == hashlib.sha256(bytes(999)).hexdigest()
    hashes.hash_ahead([str(path)])
    path.write_bytes(bytes(998))
    assert hashes.sha256(path) == hashlib.sha256(bytes(998)).hexdigest()


def test_an_interrupt_that_leaves_a_lock_held_does_not_hang_the_pool():
    with (held := threading.Lock()):
        with pytest.raises(KeyboardInterrupt), kernels.thread_pool(1) as pool:
            waiting = pool.submit(held.acquire, timeout=60)
            while not waiting.running():
                time.sleep(0.001)
            raise KeyboardInterrupt
        assert not waiting.done()
