"""Emulated PulsON radars whose scans say when they were made."""

import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from hal.emulated.pulson import EmulatedPulson
from hal.pulson.settings import PulsonSettings
from hal.sensor import ArraySettings

RATE_HZ = 50.0
EPOCH_S = time.monotonic()


def stamped(at_s, start_ps, samples):
    """Sample i holds i plus the host's time in milliseconds."""
    return round((at_s - EPOCH_S) * 1e3) + np.arange(samples)


@contextmanager
def emulated(*options, scene=stamped, **settings):
    """Yields a radar for each dictionary of options, and the settings that find them."""
    with ExitStack() as stack:
        radars = [stack.enter_context(closing(EmulatedPulson(scene, **each))) for each in options]
        tx_xy = tuple((0.5 * module, 0.0) for module in range(len(radars)))
        yield (
            radars,
            PulsonSettings(tuple(radar.address for radar in radars), **settings),
            ArraySettings(tx_xy, scan_rate_hz=RATE_HZ),
        )
