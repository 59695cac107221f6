"""The driver's bytes against literal ones, written from the protocol's tables. No emulator takes part."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hal.errors import InputError
from hal.pulson import messages
from hal.pulson.links import Deframer
from hal.pulson.messages import Identity, ScanPart, Window
from hal.pulson.plan import lay_out, plan_configs
from hal.pulson.scans import Assembler, RadarClock
from hal.pulson.settings import PulsonSettings, udp_address
from hal.sensor import ArraySettings
from hal.settings import convert


def part(stamp_ms, index, values, parts=3, total=24):
    return ScanPart(stamp_ms, Window(10_000, 32, total), index, parts, np.array(values))


def test_requests():
    _, second = plan_configs(PulsonSettings(("a", "b")), 24)
    # 1152 samples from 10 ns end at 80,312 ps, and index 11 takes 20 ms.
    config = "00000065 00002710 000139B8 0020 000B" + "00" * 12 + "02 3F 01 00"
    assert second._replace(node=101).request().encode(7) == bytes.fromhex("1001 0007" + config)
    assert messages.start_request(1 / 24).encode(8) == bytes.fromhex("1003 0008 FFFF 0000 0000A2C3")
    assert messages.STOP.encode(9) == bytes.fromhex("1003 0009 0000 0000 00000000")
    assert messages.WAKE.encode(1) + messages.BE_A_RADAR.encode(2) == bytes.fromhex(
        "F005 0001 00000000 F003 0002 00000001"
    )
    assert messages.STOP.is_refused_by(bytes.fromhex("F10C 0000 1003 0009 00000005"), 9)
    assert not messages.STOP.is_confirmed_by(bytes.fromhex("1103 0008 00000000"), 9)


def test_a_scan_part_and_a_status():
    head = "F201 0000 00000065 FFFFFFFE" + "EE" * 16 + "00002710 000139B8 0020 01 00 02 01"
    message = bytes.fromhex(head + "0002 00000480 0003 0004" + "FFFFFFFF 00010000")
    for sent in (message, message.ljust(1452, b"\7")):
        *fields, samples = ScanPart.decode(sent)
        assert (*fields, samples.tolist()) == (2**32 - 2, (10_000, 32, 1152), 3, 4, [-1, 65536])
    assert ScanPart.decode(message[:-1]) is None
    status = bytes(8) + bytes.fromhex("00001092 00 03 0000 00000099") + b"1.2\0junk".ljust(32) + bytes(4)
    assert Identity.decode(status) == (4242, 3, 38.25, "1.2")


@given(st.permutations([(stamp, index) for stamp in (5, 6, 7) for index in (0, 1, 2, 1)]))
def test_parts_in_any_order_and_twice_make_whole_scans(order):
    assembler, found = Assembler(), {}
    for stamp, index in order:
        if (stamp, index) != (6, 2):
            scan = assembler.add(part(stamp, index, 100 * stamp + 8 * index + np.arange(8)))
            if scan is not None:
                found[stamp] = scan.tolist()
    assert found == {stamp: list(range(100 * stamp, 100 * stamp + 24)) for stamp in (5, 7)}


def test_parts_that_do_not_add_up_or_claim_too_much_make_no_scan():
    assert Assembler().add(part(1, 0, range(23), parts=1)) is None
    assert Assembler().add(part(1, 0, range(24), parts=1, total=2**31)) is None


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_the_clock_follows_a_drifting_radar_through_a_wrap_and_late_deliveries(drift):
    clock, rng, errors_s = RadarClock(), np.random.default_rng(0), []
    for index in range(6000):
        host_s = 500 + index / 20
        stamp_ms = (2**32 - 100_000 + int(index * 50 * (1 + drift))) % 2**32
        clock_s = clock.admit(stamp_ms, host_s + rng.exponential(0.005) + 0.4 * (index % 100 == 50))
        errors_s.append(clock_s + clock.offset_s - host_s)
    assert np.abs(errors_s[10:]).max() < 0.004
    for bad_ms in (stamp_ms, stamp_ms - 50, 40, stamp_ms + 60_000):  # Twice, late, rebooted, garbled.
        assert clock.admit(bad_ms, host_s + 0.05) is None


@example(1, 700, b"")
@given(st.integers(16, 2000), st.integers(0, 1455), st.binary(max_size=9))
def test_usb_framing_survives_any_chunks_junk_and_a_lost_byte(chunk, lost, junk):
    sent = [bytes([0xF2, 1, 0, number]) + b"\0\0\xa5\xa5" * 361 + bytes(4) for number in range(4)]
    framed = [b"\xa5\xa5\x05\xac" + message for message in sent]
    stream = framed[0][700:] + junk + framed[1] + framed[2][:lost] + framed[2][lost + 1 :] + framed[3]
    deframer = Deframer()
    found = [one for at in range(0, len(stream), chunk) for one in deframer.feed(stream[at : at + chunk])]
    assert found == [sent[1], sent[3]]


@pytest.mark.parametrize(
    ("pulson", "array", "message"),
    [
        ({"radars": ["a", "a:21210"]}, {}, "twice"),
        ({"radars": ["a:0"]}, {}, "HOST:PORT"),
        ({"radars": ["a", "b"]}, {}, "array.tx_xy is missing"),
        ({"radars": ["a"]}, {"range_offset_m": (0.0, 0.0)}, "2 entries for 1"),
        ({"radars": ["a"], "integration_index": 13}, {}, "about 78.6 ms"),
    ],
)
def test_settings_that_cannot_work_are_refused(pulson, array, message):
    assert udp_address("[::1]") == ("::1", 21210)
    with pytest.raises(InputError, match=message):
        settings = convert(pulson, PulsonSettings, "site.toml")
        plan_configs(settings, lay_out(settings, ArraySettings(**array)).scan_rate_hz)
