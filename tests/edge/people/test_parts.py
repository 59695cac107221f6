"""The listener's parts, each against an answer worked out another way."""

import math

import numpy as np
import pytest
from scipy import fft, stats
from scipy.signal import freqz, lfilter

from edge.people.bands import bands_of
from edge.people.gating import Gate
from edge.people.noise import Noise
from edge.people.placing import Placer
from edge.people.pursuit import MOST_WAVEFORMS, Pursuit
from edge.people.radio import RadioFilter
from edge.people.rhythm import CLEAR, find_rhythm
from edge.people.spectra import Analyser
from edge.people.two_speed import TwoSpeed, TwoSpeedOptions
from edge.people.ways import ONE_WAY_TAPS, split_ways
from edge.scene.signals import Profiles
from hal.jit import compile_kernels
from hal.sensor import Sampling
from tests.support.methods import RATE_HZ, distances_m, scene_of, tick_of

SCENE = scene_of(sampling=Sampling(512, 9.75e9, (0.0,) * 4), band_hz=(0.7e9, 2.3e9))
AXIS = SCENE.axis
RANGE_M = np.arange(AXIS.bins) * AXIS.step_m
SHAPE = 4, AXIS.bins
LENGTH, PERIOD_S = 160, 0.1
TIME_S = np.arange(17 * round(RATE_HZ)) / RATE_HZ
BAND = (RANGE_M > 4) & (RANGE_M < 5)
IN_BAND, OFF_BAND = abs(RANGE_M - 4.5) < 0.25, abs(RANGE_M - 4.5) > 0.9


@pytest.fixture(autouse=True, scope="module")
def compiled():
    compile_kernels()


def noise(*shape, seed=0):
    """Complex, of power 1."""
    return (np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5).astype(np.complex64)


def echo_from(place):
    paths_m = distances_m(SCENE, place)
    return np.exp(-0.5 * ((RANGE_M - paths_m) / 0.06) ** 2 - 1j * AXIS.phase_rad_per_m * paths_m)


def sine(rate_hz, time_s=TIME_S):
    return np.sin(2 * np.pi * rate_hz * time_s)


def motion_of(*movers, gain=1.0):
    """Noise and the movers, each a waveform and an echo."""
    take = gain * noise(len(TIME_S), *SHAPE) + sum(np.multiply.outer(*mover) for mover in movers)
    stage = TwoSpeed(TwoSpeedOptions(), SCENE)
    for index, profiles in enumerate(take.astype(np.complex64)):
        motion = stage.step(Profiles(profiles), tick_of(SCENE, index))
    return motion, take


def spectra_of(motion):
    steps = Analyser(SCENE).analyse(motion, LENGTH, tick_of(SCENE, len(TIME_S)))
    while True:
        try:
            next(steps)
        except StopIteration as done:
            return done.value


def pursuit_of(spectra):
    return Pursuit(spectra, AXIS, 1.0, 0.3, np.empty((MOST_WAVEFORMS, 4, 2 * AXIS.bins), np.float32))


def snapshots_of(motion):
    return motion.history.ring[motion.history.slots(LENGTH)]


def likeness(first, second):
    return abs(first @ second) / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize("cycles_a_bin", [[0.0], [0.1234], [-0.41], [0.2, -0.07]], ids=str)
def test_a_radio_tone_falls_by_25_db_and_the_echo_under_it_stays(cycles_a_bin):
    background = (500 * echo_from((1, 2))).astype(np.complex64)
    clean = background + 300 * echo_from((0, 4)) + noise(*SHAPE)
    tones = (
        np.exp(2j * np.pi * np.outer(cycles_a_bin, np.arange(AXIS.bins))).T * [30, 10][: len(cycles_a_bin)]
    ).T
    profiles = (clean + tones.sum(axis=0)).astype(np.complex64)
    RadioFilter(SCENE).mend(profiles, background)
    assert np.mean(abs(profiles - clean) ** 2) < np.mean(abs(tones.sum(axis=0)) ** 2) / 10**2.5


def test_a_tone_is_taken_from_a_scan_that_is_partly_blind_and_none_is_put_in_the_blind_part():
    seen = np.ones(SHAPE, bool)
    seen[:, AXIS.bins // 4 : AXIS.bins // 2] = False
    clean = noise(*SHAPE) * seen
    profiles = (clean + 30 * np.exp(0.7j * np.arange(AXIS.bins)) * seen).astype(np.complex64)
    RadioFilter(SCENE).mend(profiles, np.zeros_like(profiles), seen)
    assert np.mean(abs(profiles - clean)[seen] ** 2) < 30**2 / 10**2.5 and not profiles[~seen].any()


@pytest.mark.parametrize("amplitude", [0, 3, 1e4])
def test_without_a_tone_the_radio_filter_touches_nothing(amplitude):
    trail = sum(echo_from((0, y_m)) for y_m in np.arange(3, 4, 0.17))
    profiles = (amplitude * trail + noise(*SHAPE)).astype(np.complex64)
    before = profiles.copy()
    RadioFilter(SCENE).mend(profiles, np.zeros_like(profiles))
    assert np.array_equal(profiles, before)


def test_the_history_holds_means_of_two_frames():
    motion, take = motion_of((sine(0.3), 20 * echo_from((0, 3))))
    means = take.reshape(-1, 2, *SHAPE).mean(axis=1)[-LENGTH:]
    assert motion.history.period_s == PERIOD_S
    assert np.allclose(np.diff(snapshots_of(motion), axis=0), np.diff(means, axis=0), atol=1e-3)


def gated(gate, module):
    series = np.empty((LENGTH, AXIS.bins), np.complex64)
    gate.read(module, series.view(np.float32))
    return series


def test_an_open_gate_changes_nothing():
    motion, _ = motion_of((sine(0.3), 5 * echo_from((0, 3))))
    gate, snapshots = Gate(motion.history, LENGTH, AXIS.step_m), snapshots_of(motion)[:, 2]
    assert (gate.openness == 1).all()
    series = gated(gate, 2)
    assert np.allclose(series - series[0], snapshots - snapshots[0], atol=1e-3)


def test_the_gate_turns_a_step_down_and_does_not_ring():
    motion, _ = motion_of((TIME_S >= 9, 300 * echo_from((0, 3))))
    series = gated(Gate(motion.history, LENGTH, AXIS.step_m), 1)
    there = series[:, abs(echo_from((0, 3))[1]).argmax()]
    before, after = there[: LENGTH // 2 - 8], there[LENGTH // 2 + 8 :]
    assert abs(after.mean() - before.mean()) < 300 / 5
    assert (before.var(), after.var()) == pytest.approx((1 / 2, 1 / 2), rel=0.35)


def test_spectra_are_the_cosine_transform_over_the_noise():
    motion, _ = motion_of((sine(0.3), 5 * echo_from((0, 3))))
    spectra = spectra_of(motion)
    expected = fft.dct(snapshots_of(motion), norm="ortho", axis=0) * np.sqrt(2 / spectra.noise)
    expected = expected[1 : spectra.bands.end_row]
    assert np.allclose(spectra.values.view(np.complex64).swapaxes(0, 1)[1:], expected, atol=0.01)
    assert np.allclose(spectra.power[1:], (abs(expected) ** 2).mean(axis=1) / 2, rtol=0.01, atol=0.01)
    assert spectra.power[1:].max(axis=1).argmax() + 1 == pytest.approx(0.3 / spectra.bands.row_hz, abs=1)


@pytest.mark.parametrize("rise", [1, 4])
def test_noise_is_scaled_to_1_even_in_a_band_of_it_and_is_nobody(rise):
    spectra = spectra_of(motion_of(gain=7 * np.where(BAND, rise**0.5, 1))[0])
    for bins, power in (IN_BAND, 49 * rise), (OFF_BAND, 49):
        assert spectra.noise[:, bins].mean() == pytest.approx(power / 2, rel=0.1)
        assert spectra.power[1:, bins].mean() == pytest.approx(1, rel=0.1)
    assert pursuit_of(spectra).next() is None


@pytest.mark.parametrize("channels", [2, 8, 40])
@pytest.mark.parametrize("length", [20, 192, 480])
def test_thresholds_are_5_to_6_sigmas_of_chi_squared_and_a_little_more(length, channels):
    bands = bands_of(length, PERIOD_S)
    freedom = channels * bands.widths
    sigmas = np.where(bands.rows[:, 0] * bands.row_hz < 0.7, 5, 6)
    over = bands.thresholds(channels) / (stats.chi2.isf(stats.norm.sf(sigmas), freedom) / freedom)
    assert over.min() >= 1 and over.max() < 1.2


def waveforms_of(*movers):
    spectra = spectra_of(motion_of(*movers)[0])
    values = spectra.values.copy()
    return list(iter(pursuit_of(spectra).next, None)), values


def test_a_waveform_is_the_first_singular_vector_and_takes_its_echoes_with_it():
    breath = sine(0.3) + 0.5 * sine(0.47)
    [waveform], values = waveforms_of((breath, 8 * echo_from((0, 3)) + 4 * echo_from((1, 5.5))))
    assert RANGE_M[waveform.edge_bin] == pytest.approx(3.15, abs=0.15)
    near = abs(RANGE_M - 3.25).repeat(2) < 0.2
    rows = np.linalg.svd(np.hstack(values[:, 4:, near]), full_matrices=False)[0]
    assert likeness(waveform.spectrum[4:], rows[:, 0]) > 0.999
    heard = (abs(waveform.echo) ** 2).sum(axis=0)
    assert heard[RANGE_M > 5].sum() / heard[RANGE_M < 5].sum() == pytest.approx(1 / 4, rel=0.1)


def test_a_second_waveform_stays_though_it_lies_under_an_echo_of_the_first():
    first = sine(0.25), 8 * echo_from((0, 3)) + 4 * echo_from((1, 5.5))
    [_, second], _ = waveforms_of(first, (sine(0.4), 2 * echo_from((1, 5.5))))
    assert RANGE_M[second.edge_bin] == pytest.approx(5.7, abs=0.2)
    expected = fft.dct(sine(0.4).reshape(-1, 2).mean(axis=1)[-LENGTH:], norm="ortho")
    assert likeness(second.spectrum[4:], expected[4 : len(second.spectrum)]) > 0.97


def test_the_rest_at_a_range_is_the_sway_that_was_too_slow_to_be_sought():
    swaying = 8 * echo_from((-1, 3))
    spectra = spectra_of(motion_of((sine(0.3), 8 * echo_from((1, 3))), (np.cos(0.2 * TIME_S), swaying))[0])
    pursuit = pursuit_of(spectra)
    [breath, *_] = iter(pursuit.next, None)
    rest = pursuit.rest_at(breath.edge_bin)
    near = abs(RANGE_M - 3.4) < 0.5
    assert likeness(*(one[:, near].ravel().astype(np.complex64).view("f") for one in (rest, swaying))) > 0.9


def placed(place, turns=1):
    echo = 100 * echo_from(place) * turns + 2**0.5 * noise(*SHAPE)
    edge_bin = int((distances_m(SCENE, place).mean() - 0.1) / AXIS.step_m)
    return Placer(SCENE, use_phase=True).place_waveform(echo.astype(np.complex64), edge_bin)


@pytest.mark.parametrize("range_m, bearing_rad", [(1.5, 0.0), (3.0, -0.6), (4.2, 0.9), (7.0, 0.25)])
def test_a_point_is_placed_at_its_range_and_bearing(range_m, bearing_rad):
    x_m, y_m = SCENE.centre_xy
    place = placed((x_m + range_m * math.sin(bearing_rad), y_m + range_m * math.cos(bearing_rad)))
    assert place.range_m == pytest.approx(range_m, abs=0.1)
    assert math.atan2(place.x - x_m, place.y - y_m) == pytest.approx(bearing_rad, abs=0.02)
    assert place.focus > 0.9 and place.modules == 4


def test_spoilt_phase_keeps_the_range_and_widens_the_sigma():
    sharp, spoilt = placed((1, 4)), placed((1, 4), turns=np.array([[1], [-1], [1j], [1]]))
    assert spoilt.range_m == pytest.approx(sharp.range_m, abs=0.05)
    assert spoilt.focus < sharp.focus and spoilt.sigma_across_m > 2 * sharp.sigma_across_m


def test_a_bearing_survives_detours_that_are_louder_than_the_straight_path():
    """Each module's echo is smeared in its own way, as behind a grating."""
    errors_m = []
    for seed in range(30):
        rng, paths_m = np.random.default_rng(seed), distances_m(SCENE, (-2.0, 5.0))
        late_m = np.hstack([np.zeros((4, 1)), rng.uniform(0.06, 0.5, (4, 8))])[:, :, None]
        gains = noise(4, 9, 1, seed=seed)
        echo = 100 * (gains * np.exp(-0.5 * ((RANGE_M - paths_m[:, None] - late_m) / 0.06) ** 2)).sum(axis=1)
        echo = (echo + 2**0.5 * noise(*SHAPE, seed=seed)).astype(np.complex64)
        place = Placer(SCENE, use_phase=True).place_waveform(echo, int((paths_m.mean() - 0.1) / AXIS.step_m))
        errors_m.append(math.dist(place[:2], (-2.0, 5.0)))
    assert np.quantile(errors_m, 0.9) < 0.7


def test_a_straight_path_20_db_under_the_detours_still_gives_the_bearing():
    errors_m = []
    for seed in range(30):
        rng, paths_m = np.random.default_rng(seed), distances_m(SCENE, (-2.0, 5.0))
        late_m = (rng.uniform(0.2, 0.45, (4, 1)) + rng.uniform(0, 0.3, (4, 4)))[:, :, None]
        detours = noise(4, 4, 1, seed=seed) * np.exp(
            -0.5 * ((RANGE_M - paths_m[:, None] - late_m) / 0.06) ** 2
        )
        echo = 300 * detours.sum(axis=1) + 45 * echo_from((-2.0, 5.0)) + 2**0.5 * noise(*SHAPE, seed=seed)
        edge_bin = int((paths_m.mean() + 0.1) / AXIS.step_m)
        place = Placer(SCENE, use_phase=True).place_waveform(echo.astype(np.complex64), edge_bin)
        errors_m.append(math.dist(place[:2], (-2.0, 5.0)))
    assert np.quantile(errors_m, 0.8) < 0.7, np.round(errors_m, 1)


def test_two_waveforms_of_one_body_give_a_better_bearing_than_one():
    errors_m, placer, paths_m = [], Placer(SCENE, use_phase=True), distances_m(SCENE, (-2.0, 5.0))
    for seed in range(0, 160, 2):
        late_m = np.random.default_rng(seed).uniform(0, [0.01, *[0.5] * 5], (4, 6))[:, :, None]
        ways = 12 * np.exp(-0.5 * ((RANGE_M - paths_m[:, None] - late_m) / 0.06) ** 2)
        own, other = (
            ((noise(4, 6, 1, seed=k) * ways).sum(axis=1) + 2**0.5 * noise(*SHAPE, seed=k)).astype(
                np.complex64
            )
            for k in (seed, seed + 1)
        )
        edge_bin = int((paths_m.mean() - 0.1) / AXIS.step_m)
        places = placer.place_waveform(own, edge_bin), placer.place_by_both(own, other, edge_bin)
        errors_m.append([math.dist(place[:2], (-2.0, 5.0)) for place in places])
    by_one, by_both = np.mean(errors_m, axis=0)
    assert by_both < 0.85 * by_one


def test_noise_has_no_say_as_a_second_waveform():
    echo = (8 * echo_from((-2.0, 5.0)) + 2**0.5 * noise(*SHAPE)).astype(np.complex64)
    placer, edge_bin = Placer(SCENE, use_phase=True), int(5.5 / AXIS.step_m)
    both = placer.place_by_both(echo, 2**0.5 * noise(*SHAPE, seed=1), edge_bin)
    assert both == placer.place_waveform(echo, edge_bin)


def test_a_faded_module_does_not_turn_the_bearing():
    place = placed((2.0, 4.0), turns=np.array([[0.1], [1], [1], [1]]))
    assert place[:2] == pytest.approx((2.0, 4.0), abs=0.15)


WINDOW_S = np.arange(240) * PERIOD_S


def rhythm_of(wave, seed=0, **options):
    waves = wave + np.random.default_rng(seed).normal(size=(1, len(WINDOW_S)))
    return find_rhythm(waves, PERIOD_S, 1.0, **options)


@pytest.mark.parametrize("over_sway", [False, True])
@pytest.mark.parametrize("rate_hz", [0.2, 0.31, 1.0, 2.4, 3.33])
def test_a_tone_on_a_slope_gives_its_rate(rate_hz, over_sway):
    rhythm = rhythm_of(5 * sine(rate_hz, WINDOW_S) + 3 * WINDOW_S, over_sway=over_sway)
    assert rhythm.rate_hz == pytest.approx(rate_hz, abs=0.005)
    assert rhythm.prominence > 2 * CLEAR and rhythm.steadiness > 0.9


def test_an_overtone_is_measured_and_not_taken_for_the_rate():
    rhythm = rhythm_of(20 * sine(0.4, WINDOW_S) + 10 * sine(0.8, WINDOW_S))
    assert rhythm.rate_hz == pytest.approx(0.4, abs=0.005)
    assert (rhythm.overtones, rhythm.share) == pytest.approx((0.25, 0.8), abs=0.08)


@pytest.mark.parametrize("step, most", [(0, CLEAR), (3, 10)], ids=["noise", "drift"])
def test_noise_seldom_makes_a_clear_line_nor_drift_a_sure_one(step, most):
    walks = step * np.random.default_rng(1000).normal(size=(200, len(WINDOW_S))).cumsum(axis=1)
    assert np.mean([rhythm_of(walk, seed).prominence > most for seed, walk in enumerate(walks)]) < 0.05


def noise_after(take):
    measured = Noise(SCENE)
    for index, fast in enumerate(take.astype(np.complex64)):
        measured.follow(fast, np.zeros(SHAPE, np.complex64), tick_of(SCENE, index))
    return measured


def test_each_modules_noise_is_its_variance_whatever_moves_slowly_in_it():
    sigmas = np.array([1e-3, 1, 2, 500])[:, None]
    breather = np.multiply.outer(sine(0.25)[:120], 5 * BAND)[:, None]
    measured = noise_after(sigmas * (noise(120, *SHAPE) + breather))
    assert measured.level == pytest.approx(sigmas[:, 0] ** 2, rel=0.15)
    assert measured.power[:, IN_BAND].mean(axis=1) == pytest.approx(sigmas[:, 0] ** 2, rel=0.25)


def test_a_stretch_that_is_held_steady_does_not_lower_the_noise():
    fading = np.exp(-np.maximum(TIME_S - 3, 0) / 0.2)[:, None, None]  # As the background catches up with it.
    take = noise(len(TIME_S), *SHAPE) * np.where(np.arange(AXIS.bins) < AXIS.bins / 3, fading, 1)
    assert noise_after(take[: 10 * round(RATE_HZ)]).level == pytest.approx([1] * 4, rel=0.25)


def test_the_noise_follows_a_band_of_it():
    power = noise_after(noise(120, *SHAPE) * np.where(BAND, 2, 1)).power
    assert (power[:, IN_BAND].mean(), power[:, OFF_BAND].mean()) == pytest.approx((4, 1), rel=0.25)


def test_a_module_that_goes_out_of_use_does_not_take_a_walker_for_its_noise():
    take = noise(100, *SHAPE) * np.where(BAND, 30, 1)
    take[80:, 1] = 0
    measured = Noise(SCENE)
    for index, fast in enumerate(take.astype(np.complex64)):
        tick = tick_of(SCENE, index)
        tick.relearn[1] |= index >= 80
        measured.follow(fast, np.zeros(SHAPE, np.complex64), tick)
    assert measured.level[1] < 2


def test_the_two_ways_match_a_plain_filter_and_part_them_by_20_db():
    rng = np.random.default_rng(0)
    frames = (rng.normal(size=(30, 2, 3)) + 1j * rng.normal(size=(30, 2, 3))).astype(np.complex64)
    recent, ways = np.zeros((len(ONE_WAY_TAPS), 2, 3), np.complex64), np.zeros((2, 2, 3), np.complex64)
    for frame in frames:
        split_ways(frame, ONE_WAY_TAPS, recent, ways)
    twins = [lfilter(taps, 1, frames, axis=0)[-1] for taps in (ONE_WAY_TAPS, ONE_WAY_TAPS.conj())]
    assert ways == pytest.approx(np.array(twins), abs=1e-5)
    rad_a_frame = np.linspace(0.25, 0.75, 11) * np.pi
    own, other = (np.abs(freqz(ONE_WAY_TAPS, worN=sign * rad_a_frame)[1]) for sign in (1, -1))
    assert (own > 10 * other).all() and np.linalg.norm(ONE_WAY_TAPS) == pytest.approx(1, abs=0.01)


def test_a_stretch_80_db_louder_does_not_make_the_rest_seem_held_steady():
    motion, _ = motion_of(gain=1 + 1e4 * (RANGE_M < 0.4))
    assert spectra_of(motion).noise[:, RANGE_M > 1] == pytest.approx(0.5, rel=0.2)


def test_a_faint_tone_is_taken_out_only_soon_after_a_plain_one():
    """Echoes can look like a faint one."""
    radio, tone = RadioFilter(SCENE), np.exp(0.7j * np.arange(AXIS.bins))
    cells = AXIS.bins / max(AXIS.resolution_m / AXIS.step_m, 1)

    def is_mended(over_the_mean_spectrum):
        profiles = noise(*SHAPE)
        profiles[0] += (over_the_mean_spectrum / (cells - over_the_mean_spectrum)) ** 0.5 * tone
        before = profiles.copy()
        radio.mend(profiles, np.zeros_like(profiles))
        return not np.array_equal(profiles, before)

    assert [is_mended(size) for size in (30, 60, 30)] == [False, True, True]
    assert not any(is_mended(0) for _ in range(6 * round(RATE_HZ))) and not is_mended(30)
