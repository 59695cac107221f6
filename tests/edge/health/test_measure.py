import numpy as np
import pytest

from edge.health.measure import MEASURES, measure_scans
from hal.jit import compile_kernels


def measure(scan, change, held=None, earlier=None):
    compile_kernels()
    out = np.zeros(1, MEASURES)
    held = np.zeros(len(scan), bool) if held is None else held
    earlier = np.zeros(len(scan)) if earlier is None else earlier
    scans, changes, before = (np.array([row], np.float32) for row in (scan, change, earlier))
    measure_scans(scans, changes, held[None], np.zeros(1), 20, before, out)
    return out[0]


@pytest.mark.parametrize("rails", [(0, 9), (-3, 4), (-9, -1)])
def test_measures_match_numpy(rails):
    rng = np.random.default_rng(0)
    scan = rng.normal(np.mean(rails), 2, 400).astype(np.float32).clip(*rails)
    change, earlier = rng.normal(1, 1, (2, 400))
    held = np.arange(400) // 80 == 2
    blocks = change[~held].reshape(16, 20)
    levels = np.sort(blocks.var(axis=1))
    unit = ((blocks - blocks.mean(axis=1, keepdims=True)) / blocks.std(axis=1, keepdims=True)).ravel()

    def correlation(first):
        return sum(np.mean(unit[k:] * unit[:-k]) ** 2 - 1 / (320 - k) for k in range(first, first + 8))

    assert measure(scan, change, held, earlier).tolist() == pytest.approx(
        [
            *(320, *rails, np.isin(scan[~held], rails).sum(), scan.reshape(-1, 2).var(axis=0).mean()),
            *(levels.mean(), levels[4], levels[11]),
            *(correlation(1), max(correlation(20), correlation(32)), np.mean(unit * earlier[:320])),
        ],
        rel=1e-3,
    )


def test_a_tone_is_coloured_and_rings():
    """Its squared autocorrelation is cos squared, which sums to 4 over 8 lags of this period."""
    tone = np.cos(np.arange(768) * np.pi / 4)
    scan = measure(tone, tone)
    assert [scan["colour"], scan["ringing"]] == pytest.approx([4, 4], abs=0.05)
