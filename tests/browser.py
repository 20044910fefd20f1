"""Headless Chromium, driven by its DevTools protocol through a pair of pipes."""

import base64
import json
import os
import select
import shutil
import subprocess

CHROMIUM = shutil.which("chromium") if os.name == "posix" else None
PATIENCE = 120
FLAGS = [
    *("--headless", "--remote-debugging-pipe", "--no-first-run", "--disable-dev-shm-usage"),
    "--no-sandbox",  # Containers run as root, where the sandbox refuses to start.
    "--disable-gpu",
    *("--disable-gpu-compositing", "--disable-gpu-rasterization"),  # Which would be slow on it.
    # The browser's own traffic is off, and no name resolves.
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-default-apps", "--disable-extensions", "--disable-domain-reliability"),
    *("--disable-breakpad", "--no-pings", "--no-proxy-server"),
    "--disable-features=MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,Translate",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


class Browser:
    """One tab. `events` holds what has happened since the last `open`."""

    def __init__(self, folder):
        # Chromium reads commands from descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", CHROMIUM]
        command += [*FLAGS, f"--user-data-dir={folder / 'profile'}", "about:blank"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.folder, self.events = folder, []
        self._unread, self._last_id, self._tab = b"", 0, {}
        downloads = {"behavior": "allow", "downloadPath": str(folder), "eventsEnabled": True}
        self.call("Browser.setDownloadBehavior", **downloads)
        target = self.call("Target.createTarget", url="about:blank")
        self._tab = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.resize(1000, 1000)

    def close(self):
        self.process.stdin.close()  # Which ends Chromium.
        try:
            self.process.wait(PATIENCE)
        finally:
            self.process.kill()
            self.process.stdout.close()

    def call(self, method, **params):
        self._last_id += 1
        message = {"id": self._last_id, "method": method, "params": params, **self._tab}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (answer := self._receive()).get("id") != self._last_id:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self.process.stdout], [], [], PATIENCE)[0], "Chromium is silent"
            chunk = os.read(self.process.stdout.fileno(), 1 << 20)
            assert chunk, "Chromium has ended"
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def _seen(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def open(self, path):
        """Load and draw a report."""
        self.events.clear()
        # At one address, Chromium compiles Plotly only once.
        path = shutil.copyfile(path, self.folder / "page.html")
        self.call("Page.navigate", url=path.as_uri())
        while not self._seen("Page.loadEventFired"):
            self._receive()
        self.run("pageDrawn.then(() => {})")

    def run(self, script):
        """Return the value of JavaScript, awaited if it is a promise."""
        answer = self.call(
            "Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def until(self, condition):
        self.run(f"(async () => {{ while (!({condition})) await new Promise(setTimeout) }})()")

    def texts(self, selector):
        return self.run(f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)")

    def box(self, selector, index=0):
        found = f"document.querySelectorAll({selector!r})[{index}]"
        self.run(f"{found}.scrollIntoView({{block: 'center'}})")
        return self.run(f"{found}.getBoundingClientRect().toJSON()")

    def click(self, selector, index=0):
        self.run(f"document.querySelectorAll({selector!r})[{index}].click()")

    def select(self, name, value):
        change = f"menu.value = {value!r}; menu.dispatchEvent(new Event('change'))"
        self.run(f"{{ const menu = document.getElementById({name!r}); {change} }}")

    def mouse(self, action, x, y, **more):
        self.call("Input.dispatchMouseEvent", type=f"mouse{action}", x=x, y=y, **more)

    def drag(self, x, start, end):
        self.mouse("Moved", x, start)
        self.mouse("Pressed", x, start, button="left", clickCount=1)
        if end != start:
            self.mouse("Moved", x, end, button="left")
        self.mouse("Released", x, end, button="left", clickCount=1)

    def download(self, selector):
        """Click, and return the file that is saved."""
        self.click(selector)
        while all(e["state"] == "inProgress" for e in self._seen("Browser.downloadProgress")):
            self._receive()
        return self.folder / self._seen("Browser.downloadWillBegin")[-1]["suggestedFilename"]

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))

    def errors(self):
        """Return the uncaught exceptions and the console's errors."""
        logged = [event["entry"] for event in self._seen("Log.entryAdded")]
        return [
            *self._seen("Runtime.exceptionThrown"),
            *(call for call in self._seen("Runtime.consoleAPICalled") if call["type"] == "error"),
            *(entry for entry in logged if entry["level"] == "error"),
        ]

    def requests(self):
        """Return every address that the page asked for, its own included."""
        urls = [event["request"]["url"] for event in self._seen("Network.requestWillBeSent")]
        return [url for url in urls if not url.startswith(("data:", "blob:"))]
