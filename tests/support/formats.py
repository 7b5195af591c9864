"""Write synthetic files in formats that no installed library writes."""

import struct

import numpy as np

_GDF_TYPES = {3: "<i2", 5: "<i4", 16: "<f4", 17: "<f8", 279: "<i4"}


def write_gdf(
    path, rows, labels, version=2.2, types=None, events=(), event_hz=0, names=(), record_s=1
):
    """Write a GDF file.

    `rows` are in 0.1 µV, record by sample. `events` are (position, code, length).
    """
    count = len(rows)
    second = version >= 1.9
    types = types or [3] * count
    third = b""
    if names:
        value = b"\0" + b"".join(name.encode() + b"\0" for name in names) + b"\0"
        third = (b"\1" + len(value).to_bytes(3, "little") + value).ljust(256, b"\0")
    main = bytearray(256)
    blocks = count + 1 + len(third) // 256
    main[:8] = f"GDF {version:.2f}".encode()
    struct.pack_into("<q", main, 184, blocks if second else 256 * blocks)
    struct.pack_into("<qIII", main, 236, len(rows[0]), round(record_s * 1000), 1000, count)
    if version >= 2.21:
        struct.pack_into("<d", main, 244, record_s)
    digital = "<f8" if second else "<i8"
    fields = [
        np.array(labels, "S16"),
        np.zeros(count, "S80"),
        *(
            [np.zeros(count, "S6"), np.full(count, 4275, "<u2")]
            if second
            else [np.full(count, "uV", "S8")]
        ),
        *(np.full(count, bound, "<f8") for bound in (-3000, 3000)),
        *(np.full(count, bound, digital) for bound in (-30000, 30000)),
        np.zeros(count, "S80"),
        np.array([row.shape[1] for row in rows], "<u4"),
        np.array(types, "<u4"),
        np.zeros(count, "S32"),
    ]
    stored = []
    for row, code in zip(rows, types, strict=True):
        cells = row.astype(_GDF_TYPES[code])[..., None].view(np.uint8)
        stored.append(
            (cells[..., :3] if code == 279 else cells).reshape(len(row), -1 if row.size else 0)
        )
    table = b""
    if events:
        positions, codes, lengths = zip(*events, strict=True)
        short = (len(events), np.float32(event_hz))
        long = (event_hz, np.uint32(len(events)))
        three, four = short if version >= 1.94 else long
        columns = ((positions, "<u4"), (codes, "<u2"), ([0] * len(codes), "<u2"), (lengths, "<u4"))
        table = b"\3" + three.to_bytes(3, "little") + four.tobytes()
        table += b"".join(np.array(*column).tobytes() for column in columns)
    header = main + b"".join(field.tobytes() for field in fields) + third
    path.write_bytes(header + np.hstack(stored).tobytes() + table)
    return path


def write_brainvision(path, samples, channels, common, section, title="Data Exchange"):
    """Write a BrainVision set at 100 Hz.

    `samples` are the signal file's bytes, and `channels` are `name,reference`.
    """
    path.with_suffix(".eeg").write_bytes(samples)
    lines = [
        f"Brain Vision {title} Header File Version 1.0",
        "[Common Infos]",
        f"DataFile={path.stem}.eeg",
        f"NumberOfChannels={len(channels)}",
        "SamplingInterval=10000",
        *common.split(),
        *section.splitlines(),
        "[Channel Infos]",
        *(f"Ch{n}={channel},0.5,µV" for n, channel in enumerate(channels, 1)),
    ]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


_TRC_AREAS = "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY"
_TRC_AREAS += ",DVIDEO,EVENT A,EVENT B,TRIGGER"


def write_trc(
    path,
    steps,
    electrodes,
    rate_hz=256,
    sample_bytes=2,
    segments=(),
    notes=(),
    triggers=(),
    events=(),
    start=(17, 3, 121, 22, 5, 9),
    names=(b"", b""),
    born=(0, 0, 0),
):
    """Write a Micromed file with a header of type 4.

    `steps` are the samples, channel by instant, counted from the middle of the digital range.
    `electrodes` are (label, reference, unit code, units per step), `segments` are (time in samples,
    first sample), `notes` are (sample, text), `triggers` are (sample, code) and `events` are (code,
    first, stop). `start` is day, month, year since 1900 and time; `born` is month, day and year.
    """
    count = len(electrodes)
    levels = 256**sample_bytes if sample_bytes < 4 else 2**22
    # The records lie in another order than the channels, and the first is not in use.
    codes = range(count, 0, -1)
    records = bytearray(128 * (count + 1))
    for code, (label, reference, unit, step) in zip(codes, electrodes, strict=True):
        limit = round(step * levels / 2)
        calibration = (0, levels - 1, levels // 2, -limit, limit)
        struct.pack_into(
            "<BB6s6s5ih8xH", records, 128 * code, 1, 0, label, reference, *calibration, unit, 1
        )

    def table(layout, rows, size, fill=b"\0"):
        packed = b"".join(struct.pack(layout, *row) for row in rows)
        return packed.ljust(size * struct.calcsize(layout), fill)

    contents = {
        "ORDER": table("<H", zip(codes), 256),
        "LABCOD": records,
        "NOTE": table("<I40s", notes, 200),
        "TRONCA": table("<II", segments, 100),
        "EVENT A": table("<III", events, 100),
        "TRIGGER": table("<IH", triggers, 64, b"\xff"),
    }
    header = bytearray(640)
    header[:32] = b"* MICROMED  Brain-Quick file *\0\x1a"
    header[64:109] = names[0].ljust(22) + names[1].ljust(20) + bytes(born)
    header[128:134] = start
    header[175] = 4
    for index, name in enumerate(_TRC_AREAS.split(",")):
        content = contents.get(name, bytes(48))
        entry = (name.encode().ljust(8), len(header), len(content))
        struct.pack_into("<8sII", header, 176 + 16 * index, *entry)
        header += content
    layout = (len(header), count, count * sample_bytes, rate_hz, sample_bytes)
    struct.pack_into("<IHHHH", header, 138, *layout)
    stored = (np.asarray(steps).T + levels // 2).astype(f"<u{sample_bytes}")
    path.write_bytes(header + stored.tobytes())
    return path
