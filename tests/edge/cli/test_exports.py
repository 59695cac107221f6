import json
import math

from mcap.reader import make_reader

from tests.support.live import running, udp_listener
from tests.support.maps import SITE_FLAGS, east_north_m, parsed_event


def test_a_run_reaches_the_map_and_the_viewer(command, tmp_path):
    take, printed = tmp_path / "take.mcap", tmp_path / "reports.jsonl"
    with udp_listener() as listener, printed.open("wb") as stdout:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        with running(
            command, "--sim=yoo-9", f"--cot={address}", f"--record={take}", *SITE_FLAGS, stdout=stdout
        ) as process:
            events = (parsed_event(datagram) for datagram in iter(lambda: listener.recv(65536), None))
            person = next(event for event in events if event.get("type") == "a-u-G")
            process.terminate()
            assert any(event.find(f"*/link[@uid='{person.get('uid')}']") is not None for event in events)
            assert process.wait(30) == 0
    assert person.get("how") == "m-s"
    east_m, north_m = east_north_m(float(person[0].get("lat")), float(person[0].get("lon")))
    tracks = [track for line in printed.read_text().splitlines() for track in json.loads(line)["tracks"]]
    assert min(math.dist((track["x"], track["y"]), (-north_m, east_m)) for track in tracks) < 0.02
    with take.open("rb") as file:
        topics = {channel.topic for _, channel, _ in make_reader(file).iter_messages()}
    assert topics == {"/frames", "/reports", "/scene/site", "/scene/finds"}
