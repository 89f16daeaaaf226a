import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import rpc3
from helpers import smooth_noise, tally

import loadspec as ls
from loadspec.base.errors import LoadspecWarning
from loadspec.counting.matrices import from_to_matrix

NAMES = ["=1+1", "<b>x</b>", "$a_$", "../x", "{{ x }}", "扭矩"]


@pytest.mark.parametrize("extension", ["rsp", "dac", "csv"])
@pytest.mark.parametrize("residue", ["half", "repeat"])
def test_a_drive_signal_read_back_has_the_programmes_damage_and_peaks(tmp_path, extension, residue):
    programme = ls.block_programme(ls.extrapolate(200 + 80 * smooth_noise(5000), 100, "kde").cycles)
    drive = ls.drive_signal(programme, frequency=7, rate=100)
    ls.write(tmp_path / f"d.{extension}", drive)
    back = ls.read(tmp_path / f"d.{extension}")["drive"]
    damage = drive.repeats * ls.pseudo_damage(ls.rainflow(back, residue))
    assert damage == pytest.approx(ls.pseudo_damage(programme.cycles), rel=0.01)
    assert (back.values.min(), back.values.max()) == pytest.approx(programme.cycles.extremes, rel=1e-6)
    assert back.rate == pytest.approx(100) and back.duration == pytest.approx(
        programme.cycles_per_block.sum() / 7, rel=0.005
    )
    # No step is steeper than a cosine over the whole range.
    assert np.abs(np.diff(back.values)).max() <= np.ptp(back.values) * np.pi / 2 / 7


def test_passages_between_means_are_paid_for_or_warned_of():
    def drive(repeats):
        spectrum = ls.Cycles.from_amplitudes([10, 5], [0, 40], [10_000, 200_000])
        programme = ls.block_programme(spectrum, [1, 0.5], repeats=repeats)
        signal = ls.drive_signal(programme, 5).channel
        return repeats * ls.pseudo_damage(ls.rainflow(signal, "repeat")) / ls.pseudo_damage(spectrum)

    assert drive(20) == pytest.approx(1, abs=0.005)
    with pytest.warns(LoadspecWarning, match="mean loads of the levels lie so far apart"):
        assert drive(1000) > 2


def test_a_history_keeps_every_cycle_at_any_pace():
    for seed in range(20):
        time = np.cumsum(np.random.default_rng(seed).exponential(0.01, 2000))
        channel = ls.Channel("F", "N", smooth_noise(2000, seed).round(1), time)
        for options in ({"rate": 300}, {"frequency": 3, "rate": 50}):
            assert tally(ls.rainflow(ls.drive_signal(channel, **options).channel)) == tally(
                ls.rainflow(channel)
            )
        assert ls.drive_signal(channel, rate=300).channel.duration == pytest.approx(
            channel.duration, abs=0.01
        )


@pytest.mark.parametrize("integers", [False, True])
def test_rpc3_file_reads_our_channels_and_groups(tmp_path, integers):
    channels = [
        ls.Channel(f"F{i}", "µm/m", 10.0**i * smooth_noise(5001, i), np.arange(5001) / 204.8)
        for i in range(3)
    ]
    ls.write(tmp_path / "a.rsp", channels, integers=integers)
    theirs, _ = rpc3.read(str(tmp_path / "a.rsp"))
    for ours, other in zip(channels, theirs, strict=True):
        assert (other.name, other.unit, other.dt) == (ours.name, ours.unit, pytest.approx(1 / 204.8))
        assert other.data == pytest.approx(
            ours.values, abs=np.abs(ours.values).max() * (2e-5 if integers else 1e-7)
        )


def test_our_dac_header_is_that_of_a_real_file(data, tmp_path):
    real = data / "formats/kerb_lhfx.dac"
    recording = ls.read(real)
    ls.write(tmp_path / "a.dac", recording[recording.names[0]])
    ours, theirs = (path.read_bytes() for path in (tmp_path / "a.dac", real))
    for start, end in ((0, 16), (32, 40), (112, 132), (134, 162), (356, 404), (432, 464), (512, 16516)):
        assert ours[start:end] == theirs[start:end]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: ls.drive_signal([0, 1, 0], 1, 1e12), "the limit is"),
        (
            lambda p: ls.drive_signal(ls.block_programme(ls.Cycles([0], [1], [1e13]), repeats=1), 5),
            "the limit is",
        ),
        (lambda p: ls.drive_signal([0, 1, 0], 10, 20), "at least 40"),
        (lambda p: ls.write(p / "a.rsp", ls.Channel("F", "", [0, 1, 0], [0, 1, 5])), "even time steps"),
        (lambda p: ls.write(p / "a.wav", [0, 1]), "extension"),
        (
            lambda p: ls.write(p / "a.rsp", ls.drive_signal([1e5, 1e5 + 4, 1e5], 1), integers=True),
            "would change its damage",
        ),
        (lambda p: ls.write(p / "no" / "a.csv", ls.drive_signal([0, 1], 1)), "cannot be written"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, call, message):
    with pytest.raises(ls.LoadspecError, match=message):
        call(tmp_path)
    assert not list(tmp_path.iterdir())


def test_counts_save_and_load_exactly(tmp_path):
    cycles = ls.rainflow(ls.Channel("F", "N·m", smooth_noise(3000)))
    for counts in (cycles, from_to_matrix(cycles, 9), ls.rainflow([])):
        ls.save(tmp_path / "counts", counts)
        back = ls.load(tmp_path / "counts")
        assert type(back) is type(counts)
        assert all(np.array_equal(value, getattr(back, name)) for name, value in vars(counts).items())
    np.savez(tmp_path / "new.npz", format_version=99, kind="cycles")
    with pytest.raises(ls.LoadspecError, match="Upgrade"):
        ls.load(tmp_path / "new.npz")


def test_counts_saved_in_format_1_still_open():
    stored = Path(__file__).parents[1] / "stored"
    assert tally(ls.load(stored / "cycles-1.npz")) == tally(ls.rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2]))
    assert tally(ls.load(stored / "counter-1.npz").add([4, -2]).cycles()) == tally(
        ls.load(stored / "cycles-1.npz")
    )
    assert ls.load(stored / "matrix-1.npz").counts.sum() == 4


def test_names_stay_text_in_every_bench_file(cli, tmp_path):
    table = np.column_stack([smooth_noise(2000, seed) for seed in range(6)])
    np.savetxt(tmp_path / "in.csv", table, "%.3f", ",", header=",".join(NAMES), comments="", encoding="utf-8")
    out, channels = tmp_path / "deep" / "out", [word for name in NAMES for word in ("--channel", name)]
    assert (
        cli(
            "compile",
            tmp_path / "in.csv",
            *channels,
            "--factor",
            20,
            "--drive",
            "rpc3",
            "--drive",
            "csv",
            "-o",
            out,
        )[0]
        == 0
    )
    assert list(out.parent.iterdir()) == [out] and all(path.is_file() for path in out.iterdir())
    book = openpyxl.load_workbook(out / "programme.xlsx")
    assert {"Programme", "Settings", "Spectrum"} <= set(book.sheetnames)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert {row[-1].value for row in book["Programme"]} == {"channel", *NAMES}
    for name, channel in json.loads((out / "results.json").read_text())["channels"].items():
        signal = ls.read(out / channel["drive"]["files"][0])[name]
        damage = channel["drive"]["repeats"] * ls.pseudo_damage(ls.rainflow(signal, "repeat"))
        assert damage == pytest.approx(channel["extrapolated"]["damage"], rel=0.01)


def test_the_drive_command_writes_a_cleaned_history_and_overwrites_nothing(cli, drive, tmp_path):
    command = ("drive", drive, "--channel", "force", "--drive-rate", 256, "-o", tmp_path / "f.dac")
    assert cli(*command)[0] == 0
    before, after = (ls.pseudo_damage(ls.rainflow(ls.read(p)["Force"])) for p in (drive, tmp_path / "f.dac"))
    assert after == pytest.approx(before, rel=1e-5)
    assert "exists already" in cli(*command)[2]


def test_the_drive_command_says_how_many_samples_it_adds_to_fill_whole_frames(cli, tmp_path):
    short = tmp_path / "short.csv"
    table = np.c_[np.arange(300) / 100, 80 * smooth_noise(300)]
    np.savetxt(short, table, delimiter=",", header="Time [s],Force [N]", comments="")
    code, *printed = cli("drive", short, "-o", tmp_path / "f.rsp")
    added = len(ls.read(tmp_path / "f.rsp")["Force"]) - 300
    assert code == 0 and f"for {added} more samples" in " ".join("".join(printed).split())
    code, *printed = cli("drive", short, "-o", tmp_path / "f.csv")
    assert code == 0 and "frames" not in "".join(printed)


def test_a_workbook_is_read_alike_by_two_other_libraries(tmp_path):
    import openpyxl
    from python_calamine import CalamineWorkbook

    from loadspec.io.export.workbook import write_workbook

    texts = [" =1+1 ", "<b>&\"'", "扭矩\nx", "True"]
    numbers = [0.001, 2.5, 1000.0, 2.5, -7, 1e15]
    write_workbook(
        tmp_path / "a.xlsx",
        {"A/b <&>": [["h", 2.5], texts, [None] * 27 + numbers], "Odd": [["a\x01_x0041_", np.inf]]},
    )
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["A_b <&>"]
    assert [cell.value for cell in sheet[2][:4]] == texts and [
        cell.value for cell in sheet[3][27:]
    ] == numbers
    assert [cell.number_format for cell in sheet[3][27:30]] == ["0.000E+00", "#,##0.0##", "#,##0"]
    assert sheet["B1"].font.bold and not sheet["AC3"].font.bold and sheet.freeze_panes == "A2"
    assert CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_name("Odd").to_python() == [
        ["a\x01_x0041_", "inf"]
    ]
    with pytest.raises(ls.LoadspecError, match="more rows"):
        write_workbook(tmp_path / "b.xlsx", {"Long": [[1]] * (2**20 + 1)})
