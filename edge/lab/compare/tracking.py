"""Scores several trackers of one walker, for Nguyen's and Kocur's tables."""

from collections.abc import Mapping, Sequence

from edge.config import Config
from edge.lab.compare.table import mean
from edge.lab.compare.take import Chain, Take, rms_error_m


def score_trackers(
    takes: Sequence[Take], chains: Mapping[str, Chain | Config]
) -> dict[str, dict[str, float | None]]:
    figures = {}
    for name, chain in chains.items():
        scores = [take.score(chain) for take in takes]
        figures[name] = {
            "found_pct": mean(one.detection_pct for one in scores),
            "false_pct": mean(one.false_frames_pct for one in scores),
            "gospa_m": mean(one.gospa_m for one in scores),
            "rms_error_m": mean(map(rms_error_m, scores)),
        }
    return figures
