"""The driver's bytes against literal sequences from the public drivers. No emulator takes part."""

import struct

import numpy as np
import pytest

from hal.errors import HardwareError, InputError
from hal.nva6100.chip import Chip, Flag
from hal.nva6100.registers import Delay, Sweep
from hal.nva6100.settings import HardwareSettings
from hal.spi import SpiLink

# The sweep of the public Raspberry Pi driver: 1000 to 7000 in steps of 8, 50 times.
REFERENCE = {"dac_range": (1000, 7000), "dac_step": 8, "sweep_s": 3e-3, "downsampling": 1}
SWEEP = Sweep(7000, 1000, 8, 50, Delay(0), Delay(0))
START = """
    D0 01 00, A1 02 0F 80, A2 01 01, A3 01 01, A6 01 00, A7 01 00, A7 01 18,
    B0 04 00 00 00 01, B1 04 00 00 00 01,
    B2 02 00 00, B3 02 00 00, B4 02 00 00, B5 02 00 00, B6 02 00 00, B7 02 00 00, B8 01 01,
    B9 02 1B 58, BA 02 03 E8, BB 02 00 08, BC 02 00 32,
    EB 02 00 00, EC 01 00, ED 01 00, EE 02 00 00, EF 01 00, F0 01 00,
    BD 02 0F A0, BE 02 07 D0, C0 01 00, C1 01 00, C2 01 00, D8 02 80 00, E1 01 04, E2 01 00,
    E4 02 4F 20, E5 02 4A 00, E6 02 48 01, E7 02 41 20, E8 02 41 08, E9 02 41 20,
    EA 01 00, F1 01 00, F5 01 01, E0 01 16
"""


def hexes(text):
    return [bytes.fromhex(command) for command in text.split(",")]


class Script:
    """A bus that echoes writes and plays set replies; also the clock."""

    def __init__(self, **settings):
        self.sent, self.now_s = [], 0.0
        self.replies = {0x02: b"\x03\x06", 0x47: b"\0\0"}
        self.unread = b""
        self.chip = Chip(SpiLink(self, "bus", 8e6), HardwareSettings(**REFERENCE | settings), self)

    def xfer2(self, values):
        self.sent.append(sent := bytes(values))
        if sent[0] & 0x80:
            self.replies[sent[0] & 0x7F] = sent[2:]
            return [0] * len(sent)
        if sent[0] == 0x20:
            reply, self.unread = self.unread[: len(sent) - 2], self.unread[len(sent) - 2 :]
            return [0xAA, 0xAA, *reply]
        return [0xAA, 0xAA, *self.replies[sent[0]]]

    def monotonic(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s

    def fetch(self, counts):
        self.unread = struct.pack(f">{len(counts)}I", *counts)
        return self.chip.fetch(SWEEP)


def test_start_up_writes_every_register_and_reads_each_back():
    bus = Script()
    bus.chip.start()
    assert (bus.mode, bus.max_speed_hz) == (0, 8_000_000)
    assert bus.sent[:2] == hexes("02 02 00 00, C4 00")
    assert bus.sent[2::2] == hexes(START)
    assert bus.sent[3::2] == [bytes([write[0] - 0x80, write[1]]) + bytes(write[1]) for write in hexes(START)]


def test_one_frame():
    bus = Script()
    bus.chip.start()
    bus.sent.clear()
    bus.chip.begin(SWEEP._replace(sample_delay=Delay(300, 27, 5)))
    bus.chip.finish()
    counts = [1000 + 67 * index for index in range(512)]
    levels, flag = bus.fetch(counts)
    assert bus.sent[:9] == hexes(
        "EB 02 01 2C, EC 01 1B, ED 01 05, D0 01 40, A5 00, C3 00, 47 02 00 00, D0 01 00, A4 00"
    )
    assert bus.sent[9:] == [
        b"\x20\x7f" + bytes(127),
        *[b"\x20\xff" + bytes(127)] * 15,
        b"\x20\x90" + bytes(16),
    ]
    assert flag is None
    np.testing.assert_allclose(levels, [1000 + count * 8 / 50 for count in counts])


def test_a_downsampled_frame_reads_half_the_buffer():
    bus = Script(downsampling=2)
    levels, _ = bus.fetch(range(500, 756))
    assert [command[:2] for command in bus.sent] == hexes("20 7F," + "20 FF," * 7 + "20 88")
    assert levels[-1] == pytest.approx(1000 + 755 * 8 / 50)


def test_scaling_counts_pulses_per_step():
    levels, _ = Script(pulses_per_step=10).fetch(range(5000, 5512))
    assert levels[0] == 1080


@pytest.mark.parametrize(
    ("settings", "command"),
    [
        *(
            ({"gain": gain}, f"A7 01 {code}")
            for gain, code in enumerate(["1C", "0C", "14", "04", "18", "08", "10"])
        ),
        ({"prf_hz": 50e6, "range_m": 2.5}, "E0 01 12"),
        ({"prf_hz": 6.25e6}, "E0 01 18"),
        ({"sample_interval_s": 26e-12}, "A2 01 00"),
        ({"downsampling": 2}, "A1 02 0F 81"),
        ({"sample_interval_s": 26e-12, "downsampling": 4}, "A1 02 0F 82"),
        ({"pulses_per_step": 10}, "B1 04 00 00 00 0A"),
        ({"pulse_speed": "fast"}, "D0 01 44"),
        ({"pulse_band": "medium", "pulse_speed": "nominal"}, "D0 01 82"),
    ],
)
def test_each_setting_reaches_its_field(settings, command):
    bus = Script(**settings)
    bus.chip.start()
    bus.chip.begin(SWEEP)
    assert bytes.fromhex(command) in bus.sent


def test_shutting_down_starts_with_the_transmitter():
    bus = Script()
    bus.chip.shut_down()
    assert bus.sent == hexes("D0 01 00, A3 01 03, E0 01 00")


def test_nothing_is_written_to_another_part():
    bus = Script()
    bus.replies[0x02] = b"\x03\x07"
    with pytest.raises(HardwareError, match="0x0307"):
        bus.chip.start()
    bus.chip.shut_down()
    assert bus.sent == hexes("02 02 00 00")


@pytest.mark.parametrize("status", [b"\x80\0", b"\x40\0", b"\x20\0"])
def test_a_sweep_that_never_ends_times_out(status):
    bus = Script()
    bus.replies[0x47] = status
    bus.chip.begin(SWEEP)
    with pytest.raises(HardwareError, match="did not end"):
        bus.chip.finish()
    assert 3e-3 < bus.now_s < 12e-3


def test_a_late_host_and_other_status_bits_are_no_timeout():
    bus = Script()
    bus.replies[0x47] = b"\x1f\xff"
    bus.chip.begin(SWEEP)
    bus.now_s += 5
    bus.chip.finish()
    assert bus.sent[-1] == b"\xa4\0"


@pytest.mark.parametrize(
    ("counts", "flag"),
    [
        ([0] * 512, Flag.ZERO),
        ([0] + [9000] * 511, Flag.CLIPPED),
        ([37_500] + [9000] * 511, Flag.CLIPPED),
        ([37_551] * 2 + [9000] * 510, Flag.IMPOSSIBLE),
        ([37_551, 9000] * 5 + [9000] * 502, Flag.IMPOSSIBLE),
        ([37_551] + [9000] * 511, None),
        ([37_551] + [0] * 511, Flag.ZERO),
        ([2**32 - 1] * 512, Flag.IMPOSSIBLE),
    ],
)
def test_bad_buffers_are_flagged(counts, flag):
    assert Script().fetch(counts)[1] is flag


@pytest.mark.parametrize("spike", [0, 200, 511])
def test_a_lone_spike_is_mended_from_the_last_sweep_and_counted(spike):
    bus, counts = Script(), (9000 + 5000 * np.sin(2 * np.arange(512))).astype(int)
    bus.fetch(counts.tolist())
    spiked = counts + 100
    spiked[spike] = 2**31
    levels, flag = bus.fetch(spiked.tolist())
    assert (flag, bus.chip.spikes.mended) == (None, 1)
    assert levels == pytest.approx(1000 + (counts + 100) * 8 / 50)


@pytest.mark.parametrize("key", ["SweepMainCtrl", "0x38"])
def test_the_site_file_overrides_a_start_up_register(key):
    bus = Script(registers={key: 0x1E})
    bus.chip.start()
    writes = [sent for sent in bus.sent if sent[0] & 0x80 and sent[1]]
    assert writes == hexes(START.replace("B8 01 01", "B8 01 1E"))


@pytest.mark.parametrize(
    ("registers", "message"),
    [
        ({"SweepMainCtl": 1}, "did you mean 'SweepMainCtrl'"),
        ({"PGCtrl": 0x40}, "for each sweep"),
        ({"0x3c": 50}, "sets Iterations"),
        ({"SweepMainCtrl": 256}, "at most 0xFF"),
    ],
)
def test_bad_overrides_are_refused(registers, message):
    with pytest.raises(InputError, match=message):
        Script(registers=registers).chip.start()


def test_only_an_exact_repeat_is_flagged():
    bus, counts = Script(), list(range(9000, 9512))
    assert [bus.fetch(each)[1] for each in (counts, [9001, *counts[1:]], counts)] == [
        None,
        None,
        Flag.REPEATED,
    ]
