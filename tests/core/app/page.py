"""The page's part: it calls the app, and stores what it is told to. It runs on MicroPython too.

As a program, it plays the events on standard input, and prints what the page is left with.
"""

import json
import sys

from seatbeat_core.app import open_app

NOON_S = 1_709_294_400  # 1 March 2024, UTC


class Page:
    def __init__(self, model_json):
        self.model_json = model_json
        self.call = open_app(model_json, "build")
        self.time_s = 0.0
        self.steady_error_s, self.wall_error_s = 100.0, 0.0
        self.hidden = False
        self.chunks, self.checkpoint, self.checkpointed = [], None, 0
        self.baseline = None
        self.windows, self.writes, self.notices, self.drop, self.unwatched_s = [], [], [], [], []
        self.shown = {}

    def ask(self, action, **fields):
        fields.update(do=action, hidden=self.hidden, now_s=self.time_s + self.steady_error_s)
        fields["unix_s"] = NOON_S + self.time_s + self.wall_error_s
        reply = json.loads(self.call(json.dumps(fields)))
        if "records" in reply:
            self.chunks.append(reply["records"])
        if "checkpoint" in reply:
            self.checkpoint, self.checkpointed = reply["checkpoint"], len(self.chunks)
        self.baseline = reply.get("baseline", self.baseline)
        for key in ("windows", "writes", "notices", "drop"):
            getattr(self, key).extend(reply.get(key, []))
        if "unwatched_s" in reply:
            self.unwatched_s.append(reply["unwatched_s"])
        if "driver" in reply:
            self.shown = reply
        return reply

    def play(self, events):
        """Each is a time, an action and its fields."""
        for self.time_s, action, fields in events:
            reply = self.reload(**fields) if action == "reload" else self.ask(action, **fields)
            assert "error" not in reply, reply
        return self

    def reload(self, build="build", away_s=0):
        self.call = open_app(self.model_json, build)
        self.time_s += away_s
        self.steady_error_s = 1 - self.time_s
        self.restored = self.ask("resume", checkpoint=self.checkpoint)["restored"]
        for chunk in self.chunks[self.checkpointed if self.restored else 0 :]:
            assert self.ask("replay", records=chunk) == {}
        return self.ask("tick")


if __name__ == "__main__":
    page = Page(sys.stdin.readline()).play(json.loads(line) for line in sys.stdin)
    print(json.dumps([page.chunks, page.windows, page.baseline, page.shown, page.restored]))
