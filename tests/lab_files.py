"""Writers of the laboratory formats: by another library where one writes it, and else from the format's layout."""

import struct

import numpy as np

TIME = np.arange(3000) / 100
TORQUE = np.random.default_rng(0).integers(-3000, 3000, 3000) / 8


def _counted(text):
    return struct.pack("<h", len(text.encode("cp1252"))) + text.encode("cp1252")


def catman_channel(name, unit, values, step=0.01, width=8, began=45000.5, points=0):
    """`values` of bytes make a text channel, `width` bytes a sample."""
    return {**locals()}


def catman(path, channels, file_id=5012, gap=0, trailer=b""):
    headers, data = [], []
    for number, own in enumerate(channels):
        values, width = own["values"], own["width"]
        text = isinstance(values, bytes)
        extended = bytearray(struct.pack("<2d", own["began"], 1000 * own["step"]).ljust(148, b"\xcd"))
        extended[140] = {4: 1, 2: 2}.get(width, 0)
        headers.append(
            struct.pack("<hi", number, len(values) // width if text else len(values))
            + b"".join(map(_counted, (own["name"], own["unit"], "a comment")))
            + struct.pack("<hhdi", text, width if text else 8, own["began"], 148)
            + extended
            + struct.pack(f"<3B{own['points']}dh", 2, 0, own["points"], *range(own["points"]), 0)
            + _counted("2*x")
            + (struct.pack("<i68x", 68) if file_id >= 5012 else b"")
        )
        if text:
            data.append(values)
        elif width == 2:
            low, high = min(values), max(values)
            counts = np.round((values - low) / (high - low) * 32767).astype("<u2")
            data.append(struct.pack("<2d", low, high) + counts.tobytes())
        else:
            data.append(np.asarray(values, f"<f{width}").tobytes())
    head = _counted("run 1") + _counted(" ") * (32 if file_id > 5010 else 0)
    head += struct.pack(f"<hi{4 * len(channels)}xi", len(channels), 0, 0) + b"".join(headers) + bytes(gap)
    path.write_bytes(struct.pack("<hi", file_id, 6 + len(head)) + head + b"".join(data) + trailer)


def key(name, *fields, version=1):
    """A FAMOS key. A text gets its length before it, and bytes stand as they are."""
    cells = []
    for field in fields:
        if isinstance(field, str):
            cells += [b"%d" % len(field.encode("cp1252")), field.encode("cp1252")]
        else:
            cells.append(field if isinstance(field, bytes) else str(field).encode())
    body = b",".join(cells)
    return b"|%s,%d,%d,%s;\r\n" % (name.encode(), version, len(body), body)


def famos_field(dx=0.01, unit="s", kind=1, second=0.0):
    axis = key("CD", dx, 1, unit, 0, 0, 0)
    return key("CG", 1, kind, min(kind, 2)) + axis + key("NT", 3, 5, 2021, 12, 0, second)


def famos_component(name, unit, code, width, length, reference=1, **given):
    """`code` is the number format; the buffer has `length` bytes, and is full unless `filled` says otherwise."""
    own = {"index": 1, "scale": None, "offset": 0, "run": 1, "gap": 0, "mask": 0, "block": 1, "at": 0}
    own |= {"first": 0, "filled": length, "x0": 0.0, "added": 0.0, "group": 0, "bits": {}} | given
    place = [own[word] for word in ("block", "at")] + [length, own["first"], own["filled"]]
    keys = key("CC", own["index"], 2 if own["bits"] else 1)
    keys += key("CP", reference, width, code, 8 * width, own["mask"], own["offset"], own["run"], own["gap"])
    keys += key("Cb", 1, 0, reference, *place, 1, own["x0"], own["added"], b"")
    if own["bits"]:
        return keys + b"".join(key("CN", 0, 0, bit, title, "") for bit, title in own["bits"].items())
    keys += key("CR", int(bool(own["scale"])), *(own["scale"] or (0, 0)), 1, unit)
    return keys if name is None else keys + key("CN", own["group"], 0, 0, name, "a; comment, too")


def famos(path, keys, *blocks, closed=1):
    data = b"".join(key("CS", number, block) for number, block in enumerate(blocks, 1))
    path.write_bytes(b"|CF,2,1,1;" + key("CK", 1, closed) + keys + data)


def outb(path, file_id, width=10):
    """Torque, and Other, which is its negative."""
    head = struct.pack("<h", file_id) + (struct.pack("<h", width) if file_id == 4 else b"")
    head += struct.pack("<2i2d", 2, TIME.size, *((1000, -2e9) if file_id == 1 else (0, 0.01)))
    if file_id != 3:
        head += struct.pack("<4f", 8, 16, 100, -7)
    texts = ("Time", "Torque", "Other", "(s)", "(Nm)", "(-)")
    head += struct.pack("<i", 9) + b"simulated" + "".join(text.ljust(width) for text in texts).encode()
    if file_id == 1:
        head += np.round(TIME * 1000 - 2e9).astype("<i4").tobytes()
    rows = np.c_[TORQUE, -TORQUE]
    path.write_bytes(head + (rows if file_id == 3 else (rows * [8, 16] + [100, -7]).astype("<i2")).tobytes())


def uff_function(**given):
    """A data set 58 for pyuff."""
    return {
        **{"type": 58, "func_type": 1, "id1": "Torque", "data": TORQUE, "x": TIME, "abscissa_spacing": 1},
        **{"rsp_node": 1, "rsp_dir": 4, "ref_node": 0, "ref_dir": 0, "orddenom_spec_data_type": 0},
        **{"abscissa_spec_data_type": 17, "abscissa_axis_units_lab": "s", "ordinate_axis_units_lab": "Nm"},
        **given,
    }


def uff(path, *data_sets, double=True):
    import pyuff

    path.unlink(missing_ok=True)
    pyuff.UFF(str(path)).write_sets(list(data_sets), mode="add", force_double=double)


def hdf5(path, **options):
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("run/Torque", data=TORQUE, **options).attrs.update(unit=np.bytes_("Nm"), dt=0.01)


def hdf5_table(path):
    import h5py

    with h5py.File(path, "w", userblock_size=512, libver="latest") as file:
        file["table"] = np.rec.fromarrays([TIME, TORQUE], names=["time [s]", "Torque [Nm]"])


def _catman(path):
    catman(path, [catman_channel("Time  1", "s", TIME), catman_channel("Torque", "Nm", TORQUE)])


def _famos(path):
    keys = famos_field() + famos_component("Torque", "Nm", 4, 2, 6000, scale=(0.125, -10))
    famos(path, keys, (8 * (TORQUE + 10)).astype("<i2").tobytes())


LAB_WRITERS = {
    "catman.bin": _catman,
    "imc.raw": _famos,
    "text.uff": lambda path: uff(path, uff_function()),
    "binary.uff": lambda path: uff(path, uff_function(binary=1)),
    "a.h5": hdf5,
    "packed.h5": lambda path: hdf5(path, chunks=(100,), compression="gzip"),
    "table.h5": hdf5_table,
    "timed.outb": lambda path: outb(path, 1),
    "packed.outb": lambda path: outb(path, 2),
    "double.outb": lambda path: outb(path, 3),
    "wide.outb": lambda path: outb(path, 4, width=14),
}
