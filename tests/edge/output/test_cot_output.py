import select
from contextlib import closing
from datetime import datetime

from edge.export.placement import Placement
from edge.output.cot import CotOutput
from tests.support.live import FRAME, report, udp_listener, wait_until
from tests.support.maps import BEHIND_WALL, EAST_FACING, parsed_event


def waiting(listener):
    while select.select([listener], [], [], 0)[0]:
        yield parsed_event(listener.recv(65536))


def test_it_waits_to_be_placed_keeps_its_pace_and_clears_up():
    placements, events = [Placement()], []

    def feed():
        output.send(FRAME, report(1))
        events.extend(waiting(listener))

    with udp_listener() as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        with closing(CotOutput(address, BEHIND_WALL, lambda: placements[-1], False)) as output:
            wait_until(lambda: output.fault, feed)
            assert "site.latitude_deg" in output.fault and not events
            placements.append(EAST_FACING)
            wait_until(lambda: len(events) >= 4 and not output.fault, feed)
        wait_until(lambda: events[-1].findtext("*/remarks", "").startswith("stopped"), feed)
    first, second = (datetime.strptime(events[i].get("time"), "%Y-%m-%dT%H:%M:%S.%f%z") for i in (0, 2))
    assert (second - first).total_seconds() >= 0.999
    assert events[-2].find("detail/link").get("uid") == events[0].get("uid") == events[2].get("uid")


def test_a_stuck_output_does_not_hold_the_frame(monkeypatch):
    stuck, freed = [], []

    def placement():
        stuck.append(True)
        wait_until(lambda: freed)
        return Placement()

    monkeypatch.setattr(CotOutput, "period_s", 0.0)
    with udp_listener() as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        with closing(CotOutput(address, BEHIND_WALL, placement, False)) as output:
            wait_until(lambda: output.dropped > 5, lambda: output.send(FRAME, report(1)))
            assert len(stuck) == 1
            freed.append(True)
