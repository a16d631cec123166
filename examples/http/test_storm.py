"""Puts a broker through a reconnect storm, over gridwave's HTTP API. It needs only Python's standard library.

With GRIDWAVE_URL it drives a paused run that is there already, as in Compose. Without, it starts one.
"""

import json
import os
import pathlib
import shlex
import subprocess
import tempfile
import time
import unittest
import urllib.error
import urllib.request


def until(find, seconds=90):
    deadline = time.monotonic() + seconds
    while True:
        try:
            return find()
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


class Storm(unittest.TestCase):
    def setUp(self):
        self.url = os.environ.get("GRIDWAVE_URL") or self.launch()
        until(lambda: self.call("/api/ready"))

    def launch(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        command = shlex.split(os.environ.get("GRIDWAVE", "gridwave"))
        scenario = pathlib.Path(__file__).with_name("scenario.yaml")
        flags = ["--control", "0", "--paused", "--wait-for-peer", "60s", "--out", folder.name]
        process = subprocess.Popen([*command, "run", scenario, *flags])
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)
        # The file appears, whole, once every listener is up.
        return json.loads(until(pathlib.Path(folder.name, "endpoints.json").read_text))["control"]

    def call(self, path, body=None):
        """A GET, or with a body a POST."""
        token = os.environ.get("GRIDWAVE_TOKEN")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        data = None if body is None else json.dumps(body).encode()
        try:
            with urllib.request.urlopen(urllib.request.Request(self.url + path, data, headers)) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as refusal:
            self.fail(f"{path}: {json.load(refusal)['error']}")

    def wait(self, expectation):
        self.call("/api/wait", {"expect": expectation, "timeout": "60s"})

    def test_the_fleet_comes_back_after_a_blackout(self):
        self.call("/api/start", {})
        self.wait("homes.connected == 200")

        self.call("/api/events", {"do": "power-off", "whenDown": "reset"})
        self.wait("homes.connected == 0")
        self.call("/api/events", {"do": "power-on"})
        self.wait("homes.connected == 200")
        self.wait("homes.ack.p99 < 1s over 2s")

        report = self.call("/api/stop", {})
        self.assertEqual(report["problems"], [])
        self.assertEqual(report["fleets"]["homes"]["peer"]["turnedAway"], 0)


if __name__ == "__main__":
    unittest.main()
