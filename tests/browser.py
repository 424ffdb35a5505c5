"""Headless Chromium on local files, driven through its DevTools protocol over a pipe."""

import json
import os
import select
import shutil
import subprocess
import time
from contextlib import contextmanager

CHROMIUM = os.name == "posix" and (shutil.which("chromium") or shutil.which("chromium-browser"))
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-pipe"
)
PATIENCE = 120  # seconds, on a busy machine


class Tab:
    """`events` are all that the page has reported since it was opened."""

    def __init__(self, process):
        self.process, self.events, self.count, self.unread, self.session = process, [], 0, b"", {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        self.count += 1
        message = {"id": self.count, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (answer := self._read()).get("id") != self.count:
            self.events.append(answer)
        assert "error" not in answer, answer
        return answer["result"]

    def _read(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], PATIENCE)[0], "Chromium is silent"
            more = os.read(self.process.stdout.fileno(), 1 << 20)
            assert more, "Chromium has ended"
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        return json.loads(message)

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def open(self, path, width, phone=False):
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": phone}
        self.call("Emulation.setDeviceMetricsOverride", **screen)
        self.call("Emulation.setTouchEmulationEnabled", enabled=phone)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        ready = "document.readyState == 'complete' && !document.querySelector('[hidden]')"
        deadline = time.monotonic() + PATIENCE
        while not self.value(f"location.href == {json.dumps(path.as_uri())} && {ready}"):
            assert not self.complaints() and time.monotonic() < deadline, self.complaints()
            time.sleep(0.02)

    def complaints(self):
        """Exceptions, and what the browser logged, such as a refusal under the page's policy."""
        kinds = "Runtime.exceptionThrown", "Log.entryAdded"
        errors = [event for event in self.events if event["method"] in kinds]
        return [e for e in errors if e["params"].get("entry", {}).get("level", "error") == "error"]

    def requests(self):
        sent = (event for event in self.events if event["method"] == "Network.requestWillBeSent")
        return [event["params"]["request"]["url"] for event in sent]

    def drag(self, start, end):
        for kind, (x, y) in [("Pressed", start), ("Moved", end), ("Released", end)]:
            button = {"button": "left", "buttons": int(kind != "Released"), "clickCount": 1}
            self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **button)

    def swipe(self, start, end):
        for kind, points in [("Start", [start]), ("Move", [end]), ("End", [])]:
            fingers = [{"x": x, "y": y} for x, y in points]
            self.call("Input.dispatchTouchEvent", type=f"touch{kind}", touchPoints=fingers)

    def press(self, key):
        for kind in ("rawKeyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key)


@contextmanager
def chromium(profile):
    flags = [*FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
    # Chromium reads its commands from descriptor 3, and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", CHROMIUM, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Tab(process)
        finally:
            process.terminate()
