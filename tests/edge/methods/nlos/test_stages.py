import numpy as np
import pytest

from edge.methods.nlos.cells import Cells
from edge.methods.nlos.doppler import DopplerOptions, RangeDoppler, ZeroDoppler
from edge.methods.nlos.particle import weigh
from edge.methods.nlos.signals import Observation
from edge.methods.nlos.subspace import MatchedSubspace, SubspaceOptions, cell_paths
from edge.methods.resampling import resample
from edge.scene.geometry import Scene
from edge.scene.signals import Beats, Tick
from hal.sensor import LIGHT_M_PER_S
from tests.support.corner import junction

TICK = Tick(0.0, 0.08, np.ones(4, bool), np.zeros(4, bool), np.zeros(4))


@pytest.mark.parametrize("stage", [ZeroDoppler, RangeDoppler])
def test_fixed_echoes_go_and_a_moving_one_keeps_its_phase_across_the_array(stage):
    rng, chirp, sample = np.random.default_rng(1), np.arange(100)[:, None], np.arange(96)
    across = np.exp(0.7j * np.arange(4))[:, None, None]
    moving = 3 * across * np.exp(-2j * np.pi * (40 * sample / 96 + 4 * chirp / 100))
    fixed = 1000 * np.exp(-2j * np.pi * 20.3 * sample / 96)
    beats = moving + fixed + rng.normal(size=(4, 100, 192)).view(complex)
    condition = stage(DopplerOptions(), Scene(junction().sensor))
    out = condition.step(Beats(beats.reshape(4, -1).astype(np.complex64)), TICK).samples
    power = np.mean(np.abs(out) ** 2, axis=0)
    assert np.flatnonzero(power > 5).tolist() == [40]
    assert np.delete(power, 40).mean() == pytest.approx(1, abs=0.15)
    assert np.angle(out[1:, 40] / out[:-1, 40]) == pytest.approx(0.7, abs=0.1)


def test_the_filter_is_the_least_squares_projection():
    scene = Scene(junction().sensor)
    stage, cells = MatchedSubspace(SubspaceOptions(cell_m=1.0), scene), Cells(scene.area_m, 1.0)
    z = np.random.default_rng(2).normal(size=(4, 192)).view(complex)
    stage.step(Observation(z.astype(np.complex64)), TICK)
    bin_m = LIGHT_M_PER_S / 235e6
    paths, dropped = cell_paths(scene.sensor, cells, 2, (96 - 1 / 16) * bin_m), 0
    offsets_m = np.array(scene.sensor.rx_xy) - scene.sensor.tx_xy[0]
    for cell in range(len(cells)):
        columns = np.zeros((4 * 96, 0))
        for length_m, bearing in zip(paths.length_m[cell], paths.bearing[cell], strict=True):
            if np.isfinite(length_m):
                delay = np.fft.ifft(
                    np.exp(-2j * np.pi * np.arange(96) / 96 * round(16 * length_m / bin_m) / 16)
                )
                column = np.kron(
                    np.exp(2j * np.pi * 24.05e9 / LIGHT_M_PER_S * offsets_m @ bearing) / 2, delay
                )
                if np.linalg.norm(column - columns @ np.linalg.lstsq(columns, column, None)[0]) ** 2 > 0.05:
                    columns = np.column_stack([columns, column])
                else:
                    dropped += 1
        fitted = columns @ np.linalg.lstsq(columns, z.ravel(), None)[0]
        assert stage.energy[cell] == pytest.approx(np.linalg.norm(fitted) ** 2, rel=1e-3)
    assert dropped > 0


def test_weights_follow_bayes_where_plain_exponentials_would_overflow():
    particles = np.array([[0.5, 0.5, 0, 0], [1.5, 1.5, 0, 0], [2.5, 0.5, 0, 0], [0.5, -0.5, 0, 0]])
    weights, on_detection = np.array([0.1, 0.3, 0.3, 0.3]), np.zeros(4, bool)
    log_likelihood = np.array([5000 + np.log(6), 0, 5000, 5000])
    weigh(particles, np.zeros(2), 1.0, 2, log_likelihood, log_likelihood > 0, weights, on_detection)
    assert weights == pytest.approx([2 / 3, 1 / 3, 0, 0])
    assert on_detection.tolist() == [True, True, False, False]


def test_resampling_copies_each_particle_in_proportion():
    weights, parents = np.random.default_rng(3).dirichlet(np.full(200, 0.2)), np.empty(200, np.int64)
    resample(weights, 0.37, parents)
    assert np.abs(np.bincount(parents, minlength=200) - 200 * weights).max() < 1
