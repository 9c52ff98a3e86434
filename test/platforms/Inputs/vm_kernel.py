# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Unpacks Debian's current cloud kernel, once. Nothing is installed."""

import fcntl
import re
import subprocess
import sys
import tempfile
from pathlib import Path

METAPACKAGE = "linux-image-cloud-amd64"


def download(folder: Path, options: list[str]) -> str:
    """Returns what went wrong, or '' with the package in `folder`."""
    def apt(tool: str, *words: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([tool, *options, *words], cwd=folder, text=True,
                              capture_output=True)

    found = re.search(r"Depends: (linux-image-\S+)",
                      apt("apt-cache", "depends", METAPACKAGE).stdout)
    if not found:
        return f"apt does not know {METAPACKAGE}"
    result = apt("apt-get", "download", found[1])
    return (result.stderr or "apt-get failed") if result.returncode else ""


def download_with_own_lists(folder: Path) -> str:
    """For a machine whose lists are missing or stale. It needs no root."""
    (folder / "lists/partial").mkdir(parents=True)
    options = ["-o", f"Dir::State::Lists={folder / 'lists'}",
               "-o", f"Dir::Cache={folder}"]
    subprocess.run(["apt-get", *options, "-qq", "update"])
    return download(folder, options)


def fetch_kernel(folder: Path) -> Path:
    kernel = folder / "vmlinuz"
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if kernel.exists():
            return kernel
        with tempfile.TemporaryDirectory(dir=folder) as name:
            scratch = Path(name)
            problem = download(scratch, []) and download_with_own_lists(scratch)
            if problem:
                sys.exit(f"error: cannot fetch the kernel: {problem}")
            package, = scratch.glob("*.deb")
            subprocess.run(["dpkg-deb", "-x", package, scratch / "files"],
                           check=True)
            image, = scratch.glob("files/boot/vmlinuz-*")
            image.rename(kernel)
    return kernel
