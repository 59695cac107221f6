"""Writes other radars' files, byte by byte from their published layouts, and reads any back."""

import json
import struct
from contextlib import closing

import h5py
import numpy as np
import scipy.io

from hal.files.recognise import open_recording
from hal.sensor import ArraySettings
from hal.source import frames

RATES = {"scan_rate_hz": 20.0, "sample_rate_hz": 2e10, "range_offset_m": 0.5}
SWEEP = struct.pack("<5i", 16, 8, 3800, 4900, 8)
SALSA_LAYOUTS = ("wadar-x1", "wadar-x2", "early-x1", "early-x2", "stock-x1", "stock-x2")


def read(*paths, **array):
    """The sensor, the scans as one array, and the frames."""
    with closing(open_recording(paths, ArraySettings(**array))) as source:
        found = list(frames(source))
    assert source.frame_count in (None, len(found))
    return source.sensor, np.array([frame.scans for frame in found]), found


def counts(*shape, seed=0):
    return np.random.default_rng(seed).integers(1000, 17_000, shape)


def row_of(modules):
    return tuple((0.25 * module, 0.0) for module in range(modules))


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])
    return path


def scan_file(path, scans, save=np.savez, **changes):
    xy = row_of(scans.shape[1])
    keys = RATES | {"tx_xy": xy, "rx_xy": xy, "scans": scans} | changes
    with path.open("wb") as file:
        save(file, **{key: value for key, value in keys.items() if value is not None})
    return path


def salsa(path, layout, scans, claimed=None):
    magic = struct.pack("<I", 0xFEFE00A2)
    size = struct.pack("<2i", *(claimed or scans.shape[::-1]))
    x1 = struct.pack("<d3i", 3.9e10, 1, 0, 3) + size
    x2 = struct.pack("<d", 3.9e10)[:4] + struct.pack("<i2f", 5, 0.25, 2.9e-9) + size
    runs, achieved = struct.pack("<2i", 1, 200), struct.pack("<f", 190)
    timed = (0.01 * np.arange(len(scans))).tobytes() + scans.astype("<u4").tobytes() + achieved

    def led(lead):
        return b"".join(struct.pack("<f", lead) + scan.astype("<u4").tobytes() for scan in scans)

    layouts = {
        "wadar-x1": magic + SWEEP + struct.pack("<i", 11) + x1 + runs + timed,
        "wadar-x2": magic + SWEEP + struct.pack("<i", 2) + x2 + runs + timed,
        "early-x1": magic + SWEEP + x1 + runs + timed,
        "early-x2": magic + SWEEP + x2 + runs + led(31.5) + achieved,
        "stock-x1": SWEEP + x1 + led(0.75),
        "stock-x2": magic + SWEEP + x2 + led(31.5),
    }
    path.write_bytes(layouts[layout])
    return path


def easysense(folder, sweeps, order):
    path = folder / "7_Radar.txt"
    path.write_bytes(sweeps.astype(">u4").tobytes())
    turns = np.resize(order, len(sweeps) + 1)
    (folder / "7_Radar_Switch.txt").write_text("".join(f"{turn}\n" for turn in turns))
    (folder / "7_Radar_FPS.txt").write_text("60.000000\n100.000000")
    return path


def baseband(path, scans, counters=None):
    path.write_bytes(
        b"".join(
            struct.pack("<2I4f", counter, len(scan), 0.05144, 2.916e9, 7.29e9, 0.25)
            + np.array([scan.real, scan.imag], "<f4").tobytes()
            for counter, scan in zip(counters or range(1, len(scans) + 1), scans, strict=True)
        )
    )
    return path


def data_float(path, scans, first=1):
    path.write_bytes(
        b"".join(
            struct.pack("<3I", 0, counter, len(scan)) + scan.astype("<f4").tobytes()
            for counter, scan in enumerate(scans, first)
        )
    )
    return path


def xethru_meta(data, record_bytes, stamps_ms):
    raw = (
        struct.pack("<2IQ", 0xA0B1C2D3, 13, 0).ljust(85, b"\xcd")
        + struct.pack("<I", 5)
        + b"take\0"
        + bytes(4)
    )
    raw += b"".join(struct.pack("<B3I2QI", 1, 2, record_bytes, 0, 0, 0, ms) for ms in stamps_ms)
    raw += struct.pack("<B2I", 3, 1, len(data.name) + 1) + data.name.encode() + b"\0"
    path = data.with_name("xethru_recording_meta.dat")
    path.write_bytes(raw)
    return path


def pulson_csv(path, scans, time_s, radar=101, host_s=None):
    """`time_s` is when it looked; `host_s` what the host stamped."""
    lines = [
        "Timestamp, Config, NodeId, ScanStartPs, ScanStopPs",
        f"1700000000.000, Config, {radar}, 17499, 46796",
        "Timestamp, MrmFullScanInfo, MessageId, SourceId, EmbeddedTimestamp",
    ]
    for scan, t_s, stamp_s in zip(scans, time_s, time_s if host_s is None else host_s, strict=True):
        for filtering, samples in ((1, scan), (4, scan // 7)):
            clock_ms = round(1000 * t_s) + 5000 * radar
            fields = [5, radar, clock_ms, 0, 0, 0, 0, 17499, 46796, 32, filtering, 2, 1, len(scan), *samples]
            lines.append(f"{1.7e9 + stamp_s:.3f}, MrmFullScanInfo, " + ", ".join(map(str, fields)))
        lines.append(f"{1.7e9 + stamp_s:.3f}, MrmDetectionListInfo, 5, 1, 40, 9000")
    path.write_text("\n".join(lines) + "\n")
    return path


def pulson_mat(path, scans, time_s, version="7"):
    fields = ["T", "srcID", "Tstmp", "Nbin", "Nfilt", "scn"]
    rows = [
        (3e7 + 1000 * t_s, 101, round(1000 * t_s), 32, 1, scan.astype(np.int32))
        for scan, t_s in zip(scans, time_s, strict=True)
    ]
    if version != "7.3":
        records = np.array(rows, [(field, object) for field in fields])
        scipy.io.savemat(path, {"cfg": {"nodeID": 101}, "scn": records}, do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for column, field in enumerate(fields):
            cells = [
                [file.create_dataset(f"#refs#/{field}{index}", data=np.reshape(row[column], (-1, 1))).ref]
                for index, row in enumerate(rows)
            ]
            file.create_dataset(f"scn/{field}", data=cells, dtype=h5py.ref_dtype)
    return path


def mat73(path, **matrices):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, matrix in matrices.items():
            stored = np.ascontiguousarray(matrix.T)
            if np.iscomplexobj(stored):
                stored = stored.view([("real", float), ("imag", float)])
            dataset = file.create_dataset(name, data=stored, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def acconeer(path, sweeps, subsweeps=None, session="sessions/session_0", period_us=50_000):
    """`sweeps` is frames x sensors x sweeps x points. A subsweep is its start, count and step."""
    parts = subsweeps or [(120, sweeps.shape[-1], 24)]
    keys = ("start_point", "num_points", "step_length")
    config = {"frame_rate": 20.0, "subsweeps": [dict(zip(keys, part, strict=True)) for part in parts]}
    with h5py.File(path, "w") as file:
        file["server_info"] = json.dumps({"ticks_per_second": 10**6})
        sensors = {index + 2: config for index in range(sweeps.shape[1])}
        file[f"{session}/session_config"] = json.dumps({"groups": [sensors], "update_rate": None})
        for index, values in enumerate(sweeps.swapaxes(0, 1)):
            entry = file.create_group(f"{session}/group_0/entry_{index}")
            entry["sensor_id"], entry["metadata"] = index + 2, json.dumps({"base_step_length_m": 0.0025})
            entry["result/frame"] = np.rec.fromarrays(
                [values.real, values.imag], [("real", "<i2"), ("imag", "<i2")]
            )
            entry["result/tick"] = 94_000_000 + period_us * np.arange(len(values))
            entry["result/data_saturated"] = np.zeros(len(values), bool)
    return path


def samples_of_every_kind(folder):
    """Name to a small clean file and the settings it needs."""
    scans, time_s = counts(6, 16), 0.05 * np.arange(6)
    plain = RATES | {"axes": "frames,samples"}
    np.save(folder / "a.npy", scans)
    np.savetxt(folder / "a.csv", scans, "%d", ",", header="Take 3")
    scipy.io.savemat(folder / "v6.mat", {"data": scans * 1j, "note": "x"})
    scipy.io.savemat(folder / "v7.mat", {"data": scans}, do_compression=True)
    lines = "".join(f'{{"t": {t_s:.2f}, "ranges": [[2.5, 4.0], []]}}\n' for t_s in time_s)
    (folder / "a.jsonl").write_text('{"modules": [[0, 0], [1, 0]], "area_m": [-5, 0, 5, 10]}\n' + lines)
    wall = {"wall_y_m": 0.1, "wall_thickness_m": 0.2, "wall_permittivity": 5, "time_s": time_s}
    return {
        "npz": (scan_file(folder / "a.npz", scans[:, None], **wall), {}),
        "npz-packed": (
            scan_file(folder / "b.npz", np.asfortranarray(scans[:, None]), np.savez_compressed),
            {},
        ),
        "ranges": (folder / "a.jsonl", {}),
        "npy": (folder / "a.npy", plain),
        "csv": (folder / "a.csv", plain),
        "mat-6": (folder / "v6.mat", plain | {"carrier_hz": 7e9}),
        "mat-7": (folder / "v7.mat", plain),
        "mat-7.3": (mat73(folder / "v73.mat", data=scans), plain),
        "pulson-csv": (pulson_csv(folder / "p.csv", scans, time_s), RATES),
        **{
            f"pulson-mat-{version}": (
                pulson_mat(folder / f"p{version}.mat", scans[:3], time_s[:3], version),
                RATES,
            )
            for version in ("6", "7", "7.3")
        },
        **{layout: (salsa(folder / layout, layout, scans), RATES) for layout in SALSA_LAYOUTS},
        "easysense": (easysense(folder, counts(4, 512), [0, 1]), RATES | {"tx_xy": row_of(2)}),
        "baseband": (baseband(folder / "iq.dat", scans * (1 + 1j)), RATES),
        "acconeer": (acconeer(folder / "a121.h5", scans[:, None, None] * (1 + 1j)), {}),
        "data-float": (data_float(folder / "float.dat", scans), RATES | {"signal": "rf"}),
    }
