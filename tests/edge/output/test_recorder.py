import itertools
import resource
from contextlib import closing

from edge.config import load_config
from edge.output.recorder import Recorder
from hal.files.mcap import McapRecording
from hal.sensor import ArraySettings
from hal.source import frames
from tests.support.live import cheap_simulator, report, wait_until


def test_recording_goes_on_in_a_new_file_once_the_disk_has_room(tmp_path, caplog):
    source, numbers = cheap_simulator(), itertools.count()
    config = load_config(overrides=[f"record.path='{tmp_path}/take.mcap'"])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    sent = []

    def feed():
        sent.append(next(numbers))
        recorder.send(source.read(sent[-1] / 24), report(sent[-1]))

    def written():
        return sum(path.stat().st_size for path in tmp_path.iterdir())

    with closing(Recorder(config, source, "run")) as recorder:
        wait_until(lambda: written() > 100_000, feed)
        # That chunk may be only half written. Once a second has begun, it is whole.
        first_chunks = 2 * len(sent) * cheap_simulator().read(0).scans.nbytes
        wait_until(lambda: written() > first_chunks, feed)
        # Unlike a full disk, this needs no privilege; the write fails in the same place.
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        try:
            wait_until(lambda: recorder.fault == "File too large", feed)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        wait_until(lambda: recorder.fault is None, feed)
    recording = McapRecording(list(tmp_path.iterdir()), ArraySettings())
    kept = [(recording.seq, frame.t_s) for frame in frames(recording)]
    assert (kept[0][0], kept[-1][0]) == (0, sent[-1]) and len(kept) < len(sent)
    assert all(t_s == seq / 24 for seq, t_s in kept)
    assert "was cut" in caplog.text and "are missing; seq is kept" in caplog.text
