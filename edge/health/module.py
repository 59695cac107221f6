"""One module's record: what is normal for it, what is wrong with this scan, and whether it is dropped.

Ratios are of powers unless they say otherwise.
"""

import math
from typing import NamedTuple

from edge.health.garbage import BODY_M
from edge.health.measure import Measures
from edge.health.patches import FORGIVENESS, LASTING_S, RECOVERED_S
from hal.sensor import Sampling

LARGEST_SAMPLE = 1e12  # Its square still fits single precision.
_WILD_SPANS = 100.0  # No echo is suddenly 40 dB stronger than the strongest.
_LONGEST_STEP_S = 0.2  # However slow the frame rate, one bad scan is only a glitch.
_RISE_S, _FALL_S = 60.0, 2.0  # Normal levels rise slowly, so that a fault does not become normal.

_STEADY = 0.01  # Change over power, below which a scan is mostly steady echo.
_SLIP = 0.1  # Change over power, of a scan that is out of step or of the wrong gain.
_SUDDEN = 1000.0  # Change over the one before. A body takes more than a frame to get going.

_EVEN = 5.0  # Ratio of the quartiles of change over range, below which it is spread like noise.
_SCATTER_FLOATS = 32.0  # In a scan of this many, chance doubles such a ratio.
_WHITE = 0.2  # Colour, below which a change fills 70% of the spectrum. Echoes and radios fill less.
_CHANCE_COLOUR = 10.0  # Over the floats: two and a half standard deviations of the colour of noise.
_TONAL = 0.25  # Ringing over colour. It is near 1 for a radio and near 0 for a pulse.
_REPEAT_SLACK = 0.15  # About the -0.5 of noise, besides chance.
_SAME_LEVEL = 2.0  # Hiss keeps its level within this factor. A mover's echo does not.
_HISS_FOLLOWING = 0.3  # A scan, at first, so that the level is not one scan's alone.
_HISS_S = 2.0  # Noise in the pulse's own band is much like a mover, so it must last this long.
_SHORT_HISS_S = 0.3  # So must white noise, in a scan so short that one body can fill it.
_PEER_NOISE = 100.0  # Healthy modules differ by less than 20 dB.
_SAME_GAIN = 4.0  # Noise over power, against its usual value: within this, only the gain has changed.

_NOISE_SPAN_SIGMAS = 10.0  # Noise alone spans less.
_DEAD = 0.01  # Of the least power so far.
_DEAD_NOISE_SHARE = 10.0  # The rise in noise over power that tells lost echoes from a lower gain.

_FEWEST_CLIPPED = 6  # Floats. A few equal the extremes by chance.
_CLIPPED_SHARE, _CLIPPED_SHARE_RISE = 0.3, 0.15  # Crosstalk or someone close by clips less.
_RAILS_FELL = 0.7  # Of the usual span.
_GAIN_ROSE = 4.0


class Peers(NamedTuple):
    """Typical of the modules that show a steady echo."""

    noise: float
    noise_over_power: float


def has_steady_echo(scan: Measures) -> bool:
    return 0 < scan.change < _STEADY * scan.power


class ModuleRecord:
    def __init__(self, noise_rise: float, judged: bool, sampling: Sampling | None) -> None:
        self._noise_rise = noise_rise
        self._judged = judged
        self._impulse = sampling is not None
        self._white_s = _SHORT_HISS_S if sampling and sampling.samples * sampling.step_m < BODY_M else 0.0
        self.fault: str | None = None
        """Why it is dropped."""
        self._bad_s = self._good_s = 0.0
        self.forget()

    def forget(self) -> None:
        self.limits = (-LARGEST_SAMPLE, LARGEST_SAMPLE)
        """The lowest and highest believable sample."""
        self.span = 0.0
        """Of the last good scan; 0 if there is none."""
        # NaN until learnt: every comparison with it is false.
        self.noise = self._power = self._span = self._at_rails = math.nan
        self._least_power = self._steady_change = self._hiss = math.nan
        self._hiss_s = 0.0
        self._is_noise = False
        self.is_only_noise = False
        """Of the last scan: nothing repeats from the one before, and nothing stands out."""

    def judge(self, scan: Measures, invalid: bool, peers: Peers | None, dt_s: float) -> bool:
        """Whether this scan is good. Updates `fault`."""
        self._is_noise = self._changes_like_noise(scan, dt_s)
        self.is_only_noise = (
            self._is_noise
            and scan.change > scan.power
            and (scan.highest - scan.lowest) ** 2 < _NOISE_SPAN_SIGMAS**2 * scan.power
        )
        symptom = "invalid samples" if invalid else self._symptom(scan, peers) if self._judged else None
        self._steady_change = scan.change if has_steady_echo(scan) else math.nan
        if symptom:
            self._good_s = 0.0
            self._bad_s = min(self._bad_s + min(dt_s, _LONGEST_STEP_S), 2 * LASTING_S)
            if self._bad_s > LASTING_S or not self.span:
                self.fault = self.fault or symptom
            return False
        self._bad_s = max(self._bad_s - FORGIVENESS * dt_s, 0.0)
        self._good_s += dt_s
        if self._good_s > RECOVERED_S:
            self.fault = None
        if not self.fault:
            self._learn(scan, dt_s)
        return True

    def _changes_like_noise(self, scan: Measures, dt_s: float) -> bool:
        """A mover may lift every range. But not evenly and at every frequency, or at one level for long."""
        scatter = 1 + _SCATTER_FLOATS / max(scan.floats, 1) if self._white_s else 1
        if not scan.loud < _EVEN * scatter * scan.noise:
            self._hiss_s = max(self._hiss_s - 2 * dt_s, 0.0)
            return False
        level = math.sqrt(scan.noise * scan.loud)
        strayed = max(level / self._hiss, self._hiss / level) / scatter
        if not (self._hiss_s and strayed < _SAME_LEVEL**2):
            self._hiss, self._hiss_s, strayed = level, 0.0, 1.0
        self._hiss += _HISS_FOLLOWING * (level - self._hiss) * (self._hiss_s < _SHORT_HISS_S)
        chance = (1 + 2 * max(scan.colour, 0)) / scan.floats  # The variance of a correlation.
        is_hiss = (
            strayed < _SAME_LEVEL
            and abs(scan.repeat + 0.5) < _REPEAT_SLACK + 2 * math.sqrt(chance)
            and scan.ringing < _TONAL * scan.colour + _CHANCE_COLOUR * chance
        )
        self._hiss_s = min(max(self._hiss_s + (dt_s if is_hiss else -2 * dt_s), 0.0), 2 * _HISS_S)
        is_white = scan.colour < _WHITE + _CHANCE_COLOUR / scan.floats
        return self._hiss_s >= (self._white_s if is_white else _HISS_S)

    def _symptom(self, scan: Measures, peers: Peers | None) -> str | None:
        if scan.power == 0:
            return "dead"
        if scan.change == 0:
            return "frozen"
        if not self._impulse:  # In an FMCW frame one walker changes every sample, as noise would.
            return "clipping" if scan.at_rails > _CLIPPED_SHARE * scan.floats + 2 else None
        if self._is_clipping(scan) and not self.is_only_noise:
            return "clipping"
        if self._lost_its_echoes(scan) or (
            self.is_only_noise and peers and scan.noise < _PEER_NOISE * peers.noise
        ):
            return "dead"
        # One scan cannot tell a slip from a lasting step, so the first of either is held back.
        slipped = scan.change > _SUDDEN * self._steady_change and scan.change > _SLIP * scan.power
        return "noisy" if slipped or (self._is_noise and self._is_too_loud(scan, peers)) else None

    def _lost_its_echoes(self, scan: Measures) -> bool:
        return (
            scan.power < _DEAD * self._least_power
            and scan.noise * self._power > _DEAD_NOISE_SHARE * self.noise * scan.power
        )

    def _is_clipping(self, scan: Measures) -> bool:
        if not scan.at_rails >= _FEWEST_CLIPPED:
            return False
        more = scan.at_rails - self._at_rails
        if scan.at_rails > _CLIPPED_SHARE * scan.floats or more > _CLIPPED_SHARE_RISE * scan.floats:
            return True
        rails_fell = scan.highest - scan.lowest < _RAILS_FELL * self._span
        gain_rose = self._is_noise and scan.noise > _GAIN_ROSE * self.noise and scan.power > 2 * self._power
        return more >= _FEWEST_CLIPPED - 2 and (rails_fell or gain_rose)

    def _is_too_loud(self, scan: Measures, peers: Peers | None) -> bool:
        share = scan.noise / scan.power
        if scan.noise > self._noise_rise * self.noise and not share < _SAME_GAIN * self.noise / self._power:
            return True
        rise = max(_PEER_NOISE, self._noise_rise)
        return peers is not None and scan.noise > rise * peers.noise and share > rise * peers.noise_over_power

    def _learn(self, scan: Measures, dt_s: float) -> None:
        span, steady = scan.highest - scan.lowest, has_steady_echo(scan)
        self.span = span or math.ulp(0)
        reach = _WILD_SPANS * span if self._judged and steady else 2 * LARGEST_SAMPLE
        self.limits = max(scan.lowest - reach, -LARGEST_SAMPLE), min(scan.highest + reach, LARGEST_SAMPLE)
        rise, fall = min(dt_s / _RISE_S, 0.5), min(dt_s / _FALL_S, 0.5)
        if scan.noise > 0:
            self.noise = _follow(self.noise, scan.noise, rise, fall)
        if not math.isnan(scan.change) and not scan.power > self._least_power:
            self._least_power = scan.power
        if steady:
            self._power = _follow(self._power, scan.power, rise, fall)
            self._span = _follow(self._span, span, rise, fall)
            self._at_rails = _follow(self._at_rails, scan.at_rails, rise, fall)


def _follow(normal: float, now: float, rise: float, fall: float) -> float:
    if math.isnan(normal):
        return now
    return normal + (rise * min(now - normal, normal) if now > normal else fall * (now - normal))
