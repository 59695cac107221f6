import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edge.health import HealthMonitor, HealthSettings
from hal.frame import Frame
from hal.jit import compile_kernels
from hal.sensor import YOO_ARRAY_XY, Sensor
from hal.sim.faults import Fault, FaultySource
from tests.support.health import Take, causes, watch
from tests.support.live import cheap_simulator

RADARS = {
    "rf": {},
    "baseband": {"carrier_hz": 7.29e9, "band_hz": [6.5e9, 8e9], "sample_rate_hz": 2.916e9, "samples": 180},
    "one module": {"tx_xy": [[0, -0.22]]},
    "2 Hz": {"scan_rate_hz": 2},
    "100 Hz": {"scan_rate_hz": 100, "tx_xy": [[0, -0.22], [0.3, -0.22]]},
    "clipped crosstalk": {"clip": 2.0},
}
CAUSES = {
    "dead": "dead",
    "silent": "dead",
    "frozen": "frozen",
    "clipping": "clipping",
    "noisy": "noisy",
    "nan": "invalid samples",
}


@pytest.fixture(scope="module")
def takes():
    return {name: Take(cheap_simulator(radar=radar), 6.5) for name, radar in RADARS.items()}


@pytest.mark.parametrize("radar", RADARS)
@pytest.mark.parametrize("kind", CAUSES)
def test_a_bad_module_is_dropped_within_a_second_and_taken_back(takes, radar, kind):
    rows = watch(FaultySource(takes[radar], [Fault(kind, 3, 2, (0,))]))
    assert causes(rows) == {f"module 0: {CAUSES[kind]}"}
    dropped_s = [t_s for t_s, tick, *_ in rows if not tick.usable[0]]
    assert 3 <= dropped_s[0] < 4 and 4.5 <= dropped_s[-1] < 6
    assert all(tick.usable[1:].all() for _, tick, *_ in rows)
    assert next(tick for t_s, tick, *_ in rows if t_s > dropped_s[-1]).relearn[0]
    assert all(np.isfinite(signal).all() and not signal[~tick.usable].any() for _, tick, _, signal in rows)


@pytest.mark.parametrize("kind", CAUSES)
def test_a_module_that_is_bad_from_the_start(takes, kind):
    rows = watch(FaultySource(takes["rf"], [Fault(kind, 0, 2, (2,))]))
    assert rows[23][1].usable.tolist() == [True, True, False, True] and not causes(rows[72:])


def test_an_array_that_is_silent_from_the_start_is_not_an_empty_room(takes):
    rows = watch(FaultySource(takes["rf"], [Fault("silent", 0, 2)]))
    assert "check the transmitters" in rows[23][2][0] and not rows[-1][2]


def test_a_flickering_fault_adds_up(takes):
    flickers = [Fault("dead", 2 + k / 12 - 0.01, 0.02, (1,)) for k in range(24)]
    rows = watch(FaultySource(takes["rf"], flickers))
    assert not any(tick.usable[1] for t_s, tick, *_ in rows if 3 <= t_s < 4)


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 4e9])
def test_glitches_are_bridged_without_relearning(value):
    take = Take(cheap_simulator(), 2)
    take.frames[20].scans[1, 300] = take.frames[30].scans[:] = value
    rows = watch(take)
    assert not causes(rows) and not any(tick.relearn.any() for _, tick, *_ in rows[1:])
    assert rows[20][3][1, 300] == rows[19][3][1, 300] and (rows[30][3] == rows[29][3]).all()


@pytest.mark.parametrize("radar", RADARS)
def test_people_close_by_are_no_fault(radar):
    people = [
        {"path": [[0, -2, 0.5], [2, 0, 0.4], [4, 0, 0.4], [6, 2, 0.6]], "tail": 0.3},
        {"xy": [0.2, 0.7], "enter_s": 3, "leave_s": 5, "sway_m": 0},
    ]
    assert not causes(watch(cheap_simulator(radar=RADARS[radar], people=people), 6))


@pytest.mark.parametrize("back_m, turn_rad", [(0.005, 0), (0.05, 0), (0.3, 0), (-0.03, 0), (0, 0.04)])
def test_a_moved_rig_relearns_once_and_says_so(takes, back_m, turn_rad):
    moved_xy = [[x, y - back_m + turn_rad * x] for x, y in YOO_ARRAY_XY]
    take = Take(cheap_simulator(radar={"tx_xy": moved_xy}), 6)
    take.frames[:48] = takes["rf"].frames[:48]
    rows = watch(take)
    [(at_s, relearn)] = [(t_s, tick.relearn) for t_s, tick, *_ in rows[1:] if tick.relearn.any()]
    assert 2 < at_s < 2.5 and relearn.all()
    assert causes(rows) == {"rig moved: relearning the background"} and not rows[-1][2]
    assert not causes(watch(take, detect_bumps=False))


def test_a_step_of_gain_relearns_that_module_alone():
    take = Take(cheap_simulator(), 3)
    for frame in take.frames[48:]:
        frame.scans[2] *= 0.5
    rows = watch(take)
    assert [tick.relearn.tolist() for _, tick, *_ in rows[1:] if tick.relearn.any()] == [[0, 0, 1, 0]]
    assert causes(rows) == {"module 2 changed gain or timing: relearning the background"}


def test_noise_free_scans_need_judging_turned_off(takes):
    frozen = [Fault("frozen", 0, 9)]
    assert len(causes(watch(FaultySource(takes["rf"], frozen), 1))) == 4
    assert not causes(watch(FaultySource(takes["rf"], frozen), 1, judge_scans=False))


def test_time_only_moves_forward_and_a_gap_relearns(takes):
    monitor = HealthMonitor(HealthSettings(), takes["rf"].sensor)
    compile_kernels()
    times_s = [np.nan, 0.1, 0.1, -3600, -3599.5, np.inf, 9e8, 9e8 + 0.5]
    ticks = [monitor.check(Frame(t_s, f.scans)) for t_s, f in zip(times_s, takes["rf"].frames, strict=False)]
    steps_s = [0.1, 1 / 24, 1 / 24, 0.5, 1 / 24, 2.0, 0.5]
    assert [tick.dt_s for tick in ticks[1:]] == pytest.approx(steps_s)
    assert np.diff([tick.t_s for tick in ticks]) == pytest.approx(steps_s)
    assert [tick.relearn.all() for tick in ticks] == [1, 0, 0, 0, 0, 0, 1, 1]
    assert monitor.faults == ["gap in time: relearning the background"]


def test_ranges():
    monitor = HealthMonitor(HealthSettings(), Sensor(YOO_ARRAY_XY[:2], YOO_ARRAY_XY[:2], 24.0))
    assert monitor.check(Frame(0, ranges_m=[[], []])).usable.all() and not monitor.faults
    monitor.check(Frame(1, ranges_m=[[np.nan, 2.0, -1.0, np.inf], [1.0] * 99]))
    assert monitor.signal.count.tolist() == [1, 64] and monitor.signal.range_m[0, 0] == 2
    monitor.check(Frame(2, ranges_m=[[1.0], [1.0]], faults={1: "timed out", 7: "no such module"}))
    assert monitor.signal.count.tolist() == [1, 0] and monitor.faults == ["module 1: timed out"]
    for ranges_m in (None, [[1.0]]):
        assert not monitor.check(Frame(3, ranges_m=ranges_m)).usable.any()


@given(st.lists(arrays(np.float32, st.sampled_from([(4, 512), (4, 511), (512,)])) | st.none(), max_size=8))
def test_no_frame_can_break_it(takes, spoilt):
    take = Take(takes["rf"], 3)
    for index, scans in enumerate(spoilt):
        take.frames[index] = Frame(index / 24, scans, module_t_s=[np.nan] * index)
    rows = watch(take)
    assert all(np.isfinite(signal).all() and np.isfinite(tick.delay_s).all() for _, tick, _, signal in rows)
    assert rows[-1][1].usable.all()


def test_noise_in_the_pulses_own_band_is_told_from_a_mover_by_lasting():
    take = Take(cheap_simulator(), 8)
    rng, cycles = np.random.default_rng(0), np.fft.rfftfreq(512)
    for frame in take.frames[48:]:
        frame.scans[1] += np.fft.irfft(np.fft.rfft(rng.normal(0, 0.01, 512)) * (abs(cycles - 0.2) < 0.08))
    rows = watch(take)
    assert causes(rows) == {"module 1: noisy"} and not any(tick.usable[1] for _, tick, *_ in rows[168:])


def test_the_rise_in_noise_that_drops_a_module_is_a_setting(takes):
    source = FaultySource(takes["one module"], [Fault("noisy", 3, 9)])
    assert not causes(watch(source, noise_rise_db=36))
    assert causes(watch(source, noise_rise_db=24)) == {"module 0: noisy"}


def test_a_module_that_its_source_restarts_is_learnt_afresh():
    take = Take(cheap_simulator(), 3)
    for index in range(24, 72):
        take.frames[index].scans[0] *= 500
    for index in range(24, 36):
        take.frames[index] = Frame(index / 24, take.frames[index].scans, faults={0: "timed out"})
    rows = watch(take)
    assert causes(rows) == {"module 0: timed out"} and (rows[36][3] == take.frames[36].scans).all()


@pytest.mark.parametrize(
    "radar", [{"shake_m": 2e-4}, {"radios": [{"centre_hz": 2.44e9, "amplitude": 0.005}]}]
)
def test_a_bump_is_noticed_among_nuisances(radar):
    rows = watch(FaultySource(cheap_simulator(radar=radar), [Fault("bump", 3, 9)]), 4)
    assert causes(rows) == {"rig moved: relearning the background"}


def test_a_bump_is_noticed_with_no_wall():
    rows = watch(FaultySource(cheap_simulator(wall=None), [Fault("bump", 2, 9)]), 3)
    assert causes(rows) == {"rig moved: relearning the background"}
