"""The default preset on recordings that did not come from Wallsight's own simulator."""

from itertools import islice

import numpy as np
import pytest

from edge.config import load_config
from edge.lab.evaluation import RecordedTake, overall, score_take
from edge.lab.scoring import score
from edge.pipeline import Pipeline
from hal.files.recognise import open_recording
from hal.source import frames
from hal.truth import read_truth, truth_path
from tests.support.people import assert_well_formed

YOO_M2 = 0.06, 0.06, 0.29, 0.08, 0.09, 0.24, 0.13, 0.13, 0.13, 0.11
SITES = "block-panting", "block-walker", "cavity-waving", "rebar-shaken", "rubble-restless", "studs-pair"


def scored(path, warm_up_s, *changes):
    return score_take(load_config(overrides=changes), RecordedTake([path], truth_path(path)), warm_up_s)


def replayed(path):
    config = load_config()
    source = open_recording([path], config.array)
    pipeline = Pipeline(config, source.sensor)
    reports = [pipeline.step(frame) for frame in frames(source)]
    assert_well_formed(reports)
    return reports


@pytest.mark.parametrize("kind, better", [("paper", 8), ("harsh", 4)])
def test_range_files_beat_yoos_table(shared_data, kind, better):
    for number, yoo_m2 in enumerate(YOO_M2, 1):
        one = scored(shared_data / "ranges" / f"{kind}-{number:02}.jsonl", 2)
        assert one.detection_pct >= 99.5 and one.false_frames_pct <= 0.2, (number, one)
        assert one.id_switches == 0 and one.squared_error_m2 <= yoo_m2 / better, (number, one)


@pytest.mark.parametrize("changes, false_pct", [((), 2), (("site.area_m=[-6,0.22,6,11]",), 10)])
def test_full_wave_rooms(shared_data, changes, false_pct):
    takes = {"cross-two": 3, "walk-one": 3, "stand-one": 10, "stand-three": 10, "walk-stop-walk": 10}
    scores = [scored(shared_data / "rooms" / f"brick-{name}.npz", s, *changes) for name, s in takes.items()]
    mean = overall(scores)
    assert mean.detection_pct >= 95 and min(one.detection_pct for one in scores) >= 85, scores
    assert mean.false_frames_pct <= false_pct and mean.squared_error_m2 <= 0.03, scores
    assert mean.id_switches <= 2 and max(one.breath_error_per_min for one in scores[2:]) <= 1, scores
    assert scored(shared_data / "rooms" / "brick-empty.npz", 0, *changes).false_frames_pct == 0


def test_full_wave_sites_whose_walls_spoil_the_phase(shared_data):
    scores = {}
    for name in SITES:
        path = shared_data / "sites" / f"{name}.npz"
        truths = read_truth(truth_path(path))
        with np.load(path) as take:
            centre_xy = tuple(take["tx_xy"].mean(axis=0))
        scores[name] = score(truths, replayed(path), truths[-1].t - truths[0].t - 10, centre_xy)
    mean = overall(list(scores.values()))
    assert mean.detection_by_range_pct >= 80 and mean.false_frames_by_range_pct <= 10, scores
    assert mean.silent_takes == 0, scores


@pytest.mark.parametrize("name", ["block-empty-radio", "cavity-empty-fan", "rebar-empty-shaken"])
def test_a_full_wave_site_with_only_a_nuisance_shows_nobody(shared_data, name):
    assert not any(report.tracks for report in replayed(shared_data / "sites" / f"{name}.npz"))


@pytest.mark.parametrize(
    "name, range_m, makers_rate", [("sitting", 0.66, 18.3), ("sitting-no-presence", 0.6, 20.7)]
)
def test_a_real_seated_breather_at_60_ghz(shared_data, name, range_m, makers_rate):
    reports = replayed(shared_data / f"real/acconeer/breathing-{name}.h5")
    late = [report.tracks for report in reports if report.t >= reports[0].t + 12]
    theirs = [[track for track in tracks if abs(track.range_m - range_m) < 0.4] for tracks in late]
    assert np.mean([bool(tracks) for tracks in theirs]) >= 0.9
    assert np.mean([len(tracks) > 1 for tracks in late]) <= 0.1
    rates = [track.breaths_per_min for tracks in theirs for track in tracks if track.breaths_per_min]
    assert rates and np.median(rates) == pytest.approx(makers_rate, abs=1.5)
    assert np.mean([bool(report.faults) for report in reports]) <= 0.05


def test_a_real_walker_among_four_real_radars(shared_data):
    reports = [report for report in replayed(shared_data / "real/triangle/triangle.npz") if report.t >= 3]
    alone = [report.tracks[0] for report in reports if len(report.tracks) == 1]
    assert len(alone) >= 0.95 * len(reports) and len({track.id for track in alone}) == 1
    x_m, y_m = np.array([(track.x, track.y) for track in alone]).T
    assert np.median(np.abs([x_m - 1, y_m - 1, (x_m + y_m) / 2**0.5]).min(axis=0)) <= 0.1


def test_a_real_walker_is_found_though_their_first_track_begins_astray(shared_data):
    config = load_config()
    source = open_recording([shared_data / "real/triangle/triangle.npz"], config.array)
    pipeline = Pipeline(config, source.sensor)
    reports = [pipeline.step(frame) for frame in islice(frames(source, 12), 15, None)]
    on_the_first_side = [
        [abs(track.x - 1) < 0.3 for track in one.tracks] for one in reports if 4.5 < one.t < 7.5
    ]
    assert np.mean([any(tracks) for tracks in on_the_first_side]) > 0.95


def test_a_real_breather_who_starts_to_fidget_is_kept(shared_data):
    [path] = (shared_data / "real/xethru-baseband").glob("xethru_baseband*")
    reports = [report for report in replayed(path) if report.t >= 10]
    assert all(any(track.range_m < 1 for track in report.tracks) for report in reports)
