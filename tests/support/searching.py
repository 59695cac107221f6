"""A box with a simulated radar, its page and its searches, whose frames the test turns by hand."""

import http.client
import json
import time
from contextlib import ExitStack, closing, contextmanager

from edge.config import load_config
from edge.output.recorder import Recorder
from edge.pipeline import Pipeline
from edge.search.desk import Desk
from edge.view.server import LiveView
from tests.support.live import cheap_simulator, wait_until

CASUALTY = [{"xy": [0.5, 3.0]}]


class Box:
    def __init__(self, stack, folder, people, changes, **scene):
        self.source = cheap_simulator("empty", people=people, **scene)
        config = load_config(overrides=[f"search.folder='{folder}'", "search.countdown_s=1", *changes])
        self.pipeline = Pipeline(config, self.source.sensor, "first")
        self.desk = Desk(self.source, self.pipeline, "simulated scene")
        self.view = LiveView("0", self.pipeline, "simulated scene", self.desk)
        recorders = [Recorder(config, self.source, "first", self.pipeline)] if config.record.path else []
        self._sinks = [stack.enter_context(closing(sink)) for sink in (self.view, *recorders, self.desk)]
        self.reports = []

    def run(self, duration_s):
        for _ in range(round(24 * duration_s)):
            frame = self.source.read(len(self.reports) / 24)
            self.reports.append(self.pipeline.step(frame))
            for sink in self._sinks:
                sink.send(frame, self.reports[-1])
                while getattr(sink, "backlogged", False):
                    time.sleep(0.01)

    def ask(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.view.port, timeout=30)
        headers = {"Authorization": f"Bearer {self.view.token}"} | headers
        text = body if isinstance(body, bytes | None) else json.dumps(body)
        connection.request("GET" if body is None else "POST", path, text, headers)
        with connection.getresponse() as response:
            response.body = response.read()
        return response

    def searches(self):
        return json.loads(self.ask("/searches").body)["searches"]

    def search(self, duration_s=1.5, **order):
        """Stopped early if need be. Returns its entry in the list."""
        assert self.ask("/search/start", order).status == 200
        self.run(duration_s)
        self.ask("/search/stop", {})
        wait_until(lambda: self.desk.state()["phase"] == "done")
        return self.searches()[0]


@contextmanager
def open_box(folder, people=(), changes=(), **scene):
    with ExitStack() as stack:
        yield Box(stack, folder, list(people), changes, **scene)
