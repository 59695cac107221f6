import math

import numpy as np
import pytest
from msgspec.structs import replace

from edge.config import load_config
from edge.scene.band import estimate_band_hz
from edge.scene.geometry import Scene
from edge.wall.loss import METAL, NO_SCALE, LossGauge
from hal.sensor import References
from hal.sim.scans import ScanSimulator
from hal.sim.scenario import Layer, LayeredWall, Radar, Room, Scenario

FOIL = Layer(0.001, 1.0, metal=True)
BRICK = Layer(0.22, 4.5, 25.0)
STUDS = Layer(0.0125, 2.7, 15.0), Layer(0.075, 1.0, 0.0), Layer(0.0125, 2.7, 15.0)


def light(layers, name, references=True, scale=1.0, band_hz=(435e6, 3165e6), offset_m=0.0):
    radar = Radar(
        sample_rate_hz=9.75e9, samples=400, band_hz=band_hz, range_offset_m=offset_m, back_lobe_db=-15
    )
    room = Room(-3, 3, 5, behind_y_m=-2.5)
    source = ScanSimulator(Scenario(radar=radar, wall=LayeredWall(layers, focuses=True), room=room))
    thickness_m = 0.2 if layers[0].metal else sum(layer.thickness_m for layer in layers)
    sensor = load_config(overrides=[f"wall={name}", f"wall.thickness_m={thickness_m}"]).place(source.sensor)
    sensor = sensor if references else replace(sensor, references=References())
    mean = scale * np.mean([source.read(index / 24).scans for index in range(48)], axis=0, dtype=float)
    gauge = LossGauge(Scene(sensor, estimate_band_hz(mean, sensor.sampling)), name)
    steps = gauge.look(dict(enumerate(mean)))
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    return end.value.value


@pytest.mark.parametrize("slab", [Layer(0.3, 6.0, 20.0), Layer(0.3, 9.0, 75.0)])
def test_the_loss_is_measured_whatever_the_name_suggests(slab):
    """Against Fresnel's two faces and the stated loss, with a pulse centred where that is stated."""
    index = math.sqrt(slab.permittivity)
    expected_db = 2 * slab.loss_db_per_m * slab.thickness_m - 40 * math.log10(4 * index / (1 + index) ** 2)
    loss = light((slab,), "concrete", band_hz=(1.0e9, 2.1e9)).loss
    assert (loss.basis, loss.calibrated, loss.loss_db) == (
        "measured",
        True,
        pytest.approx(expected_db, abs=3),
    )


@pytest.mark.parametrize("references", [True, False])
@pytest.mark.parametrize(
    "layers, name", [((FOIL,), "brick"), ((BRICK, FOIL), "brick"), ((*STUDS, FOIL), "plasterboard")]
)
def test_metal_and_foil_let_nothing_through(layers, name, references):
    blocked = light(layers, name, references)
    assert blocked.through == 0 and (blocked.problem == METAL or not references)


def test_a_partition_is_too_thin_to_measure_and_says_so():
    loss = light(STUDS, "plasterboard").loss
    assert loss.basis == "assumed" and loss.loss_db < 6


def test_without_references_it_errs_on_the_short_side_at_any_scale():
    true, rough = light((BRICK,), "brick"), light((BRICK,), "brick", False)
    assert 0.1 < rough.gain * rough.through / (true.gain * true.through) < 1 and not rough.calibrated
    scaled = light((BRICK,), "brick", False, scale=3000)
    assert (scaled.gain, scaled.through) == pytest.approx((3000 * rough.gain, rough.through))


def test_with_nothing_to_scale_by_there_is_no_answer():
    assert light((BRICK,), "brick", False, offset_m=1.5).problem == NO_SCALE
