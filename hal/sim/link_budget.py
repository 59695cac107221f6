"""How strong a person's motion is at the receiver, from the noise-free echo alone."""

import math

import numpy as np
from msgspec.structs import replace

from hal.sensor import LIGHT_M_PER_S
from hal.sim.scenario import Scenario
from hal.sim.world import World

_LOOKS = 24
_OWN_ECHO_M = -0.4, 0.6  # About the person's range. Later echoes would not place them.
_NEVER_PER_MIN = 1e-9  # Zero would skip the fidgets' random draws, and so change the next person's body.


class LinkBudget:
    """Counts only what can be relied on: no sway, jerks or shifts of pose, and no shadows."""

    def __init__(self, scenario: Scenario) -> None:
        people = tuple(
            replace(
                one, sway_m=0.0, jerks_per_min=0.0, fidgets_per_min=min(one.fidgets_per_min, _NEVER_PER_MIN)
            )
            for one in scenario.people
        )
        self._radar = replace(scenario.radar, noise_rms=0.0, crosstalk=0.0)
        self._world = World(replace(scenario, radar=self._radar, people=people, shadow=0.0))
        layers = scenario.wall.layers if scenario.wall else ()
        self._wall_delay_m = sum(k.thickness_m * (math.sqrt(k.permittivity) - 1) for k in layers)

    def motion_rms(self, person: int, start_s: float, stop_s: float) -> float:
        """Of one raw sample about its mean, where the body is strongest, averaged in power over modules."""
        radar, body = self._radar, self._world.bodies[person]
        step_m = LIGHT_M_PER_S / (2 * radar.sample_rate_hz)
        samples = math.ceil((_OWN_ECHO_M[1] - _OWN_ECHO_M[0]) / step_m)
        uneven = np.arange(_LOOKS) + np.random.default_rng(0).random(
            _LOOKS
        )  # So that no rhythm aliases away.
        looks = [body.scatterers(t_s) for t_s in start_s + (stop_s - start_s) * uneven / _LOOKS]
        xy = body.route.pose((start_s + stop_s) / 2)[:2]
        powers = []
        for module, (tx, rx) in enumerate(zip(radar.tx_xy, radar.rx_xy or radar.tx_xy, strict=True)):
            first_m = (math.dist(tx, xy) + math.dist(rx, xy)) / 2 + self._wall_delay_m + _OWN_ECHO_M[0]
            echoes = [self._world.echo(module, rows, first_m, step_m, samples) for rows in looks]
            powers.append(np.array(echoes, complex).var(axis=0).max() / 2)
        return math.sqrt(np.mean(powers))
