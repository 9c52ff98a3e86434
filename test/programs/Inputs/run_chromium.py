# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Renders a local page in headless Chromium, which has a malloc of its own."""

import re
from pathlib import Path

import psutil

from harness import Scratch, require, wait_until

PAGE = """<!doctype html><canvas id=canvas></canvas><ul id=list></ul><p id=result></p>
<script>
for (let i = 0; i < 2000; i++)
  list.appendChild(document.createElement('li')).textContent = 'item ' + i;
const context = canvas.getContext('2d');
context.fillStyle = 'rgb(10, 20, 30)';
context.fillRect(0, 0, 50, 50);
result.textContent = `items ${list.children.length} tall ${list.offsetHeight > 2000}` +
    ` pixel ${context.getImageData(5, 5, 1, 1).data}`;
</script>
"""
OFFLINE = ["--disable-quic", "--no-first-run", "--disable-background-networking",
           "--disable-component-update", "--disable-sync",
           "--host-resolver-rules=MAP * ~NOTFOUND"]


def has_sandboxed_renderer(browser):
    """Whether a renderer has a seccomp filter more than the browser has."""
    def filters(process):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(re.search(r"Seccomp_filters:\s*(\d+)", status)[1])

    try:
        return any("--type=renderer" in " ".join(child.cmdline())
                   and filters(child) > filters(browser)
                   for child in psutil.Process(browser.pid).children(recursive=True))
    except (psutil.Error, OSError):
        return False


with Scratch() as scratch:
    browser = scratch.start(
        "chromium", "--headless", "--disable-gpu", *OFFLINE,
        f"--user-data-dir={scratch.path}/profile", "--screenshot=page.png",
        "--dump-dom", scratch.write("page.html", PAGE).as_uri())
    wait_until(lambda: has_sandboxed_renderer(browser) or browser.poll() is not None,
               "a renderer")
    require(browser.poll() is None, "no renderer ran in the sandbox")
    output = browser.finish()
    require("seccomp-bpf failure" not in output, "the sandbox killed a process")
    print(*re.findall(r'<p id="result">(.*?)</p>', output))
    require((scratch.path / "page.png").read_bytes().startswith(b"\x89PNG"),
            "there is no screenshot")
    log = "".join(scratch.logs("chromium"))
    require("HardenedHeap statistics" in log, "the runtime was not loaded")
    require(set(re.findall(r"(\d+) KiB for blocks", log)) == {"0"},
            "some blocks came from our heap")
