"""Watches the API as an operator's console would, and notes when each alarm first shows."""

import datetime as dt
import time

_EVERYTHING = {"limit": 100_000}
# An entry is dated before it is committed. One that takes longer than this is still found in the queue.
_JOURNAL_REACH_S = 6


class Operator:
    """`shown_s` has, by station and kind, when the reply that first held such a live alarm had been read."""

    def __init__(self, api, start_s):
        self._api, self._start_s, self._asked_s = api, start_s, start_s
        self.shown_s, self.queue_s, self.list_s, self.oldest_result_s = {}, [], [], []
        self.queue, self.list_body = set(), b""

    def read_journal(self):
        """The newest entries cost the service far less than a queue of a thousand alarms, so they are read often."""
        since = dt.datetime.fromtimestamp(self._asked_s - _JOURNAL_REACH_S, dt.UTC)
        self._asked_s = time.time()
        entries = self._get("alarms/journal", {"from": since.isoformat()}).json()
        self._note(each for each in entries if each["action"] == "raise")

    def read_queue(self):
        reply = self._get("alarms")
        self.queue_s.append(reply.elapsed.total_seconds())
        self.queue = self._note(reply.json())

    def read_fleet_list(self):
        reply = self._get("stations")
        oldest = min(dt.datetime.fromisoformat(row["status"]["last_reading_at"]) for row in reply.json())
        self.oldest_result_s.append(time.time() - max(oldest.timestamp(), self._start_s))
        self.list_s.append(reply.elapsed.total_seconds())
        self.list_body = reply.content

    def _get(self, path, parameters=None):
        return self._api.get(f"/api/v1/{path}", params=_EVERYTHING | (parameters or {})).raise_for_status()

    def _note(self, alarms):
        subjects, now_s = {(each["station"], each["kind"]) for each in alarms if not each["historical"]}, time.time()
        self.shown_s = dict.fromkeys(subjects, now_s) | self.shown_s
        return subjects
