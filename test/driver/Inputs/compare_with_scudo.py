# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Compares the jobs that -### shows for our flag and for -fsanitize=scudo.

usage: compare_with_scudo.py DRIVER CLANG [STRIDE]
Takes every STRIDE-th command line, and writes its inputs into the working
directory.
"""

import os
import pathlib
import re
import shlex
import subprocess
import sys

FILES = {
    "a.c": "", "a.cpp": "", "a.s": "", "a.o": "", "a.h": "", "a.hpp": "",
    "compile.rsp": "'-c' a.c", "outer.rsp": "@flag.rsp -shared-libsan",
    "flag.rsp": '"-fsanitize=NAME"',
}

# Each follows -fsanitize=NAME.
LINES = """
a.c | a.o | a.s | a.cpp | -lm | -Wl,a.o | -Xlinker a.o | -Xlinker -S a.o
-c a.c | -c a.s | -S a.c | -E a.c | -M a.c | -MM a.c | -MD a.c
-MD -MF -c a.c | -fsyntax-only a.c | -emit-ast a.c | --analyze a.c
a.h | a.h -o a.pch | -x c-header a.c | -xc++-header a.cpp | a.h a.c
--driver-mode=g++ a.hpp | -x c a.h | -x c-header a.h -x none a.o
-r a.o | -r -shared-libsan a.o | --emit-static-lib a.o
-shared a.o | --shared a.o | -shared -shared-libsan a.o
-shared-libsan a.o | -shared-libasan a.o | -shared-libsan -c a.c
-shared-libsan -static-libsan a.o | -static-libsan -shared-libsan a.o
-static a.o | -static-pie a.o | -pie a.o | -no-pie a.o
-nostdlib a.o | -nodefaultlibs a.o | -nostartfiles a.o
-nostdlib -shared-libsan a.o | -nostdlib -shared a.o
-x c - | -x c -c - | -- a.o | -c -- a.c | -o -c a.o
--driver-mode=g++ a.o | --driver-mode=g++ -shared a.o
--driver-mode=g++ -shared-libsan a.o | --driver-mode=g++ -static a.o
--driver-mode=g++ -nostdlib++ a.o | --driver-mode=cpp a.c
--driver-mode=g++ -fno-sanitize-link-c++-runtime a.o
-fsanitize-link-c++-runtime a.o | -flto a.c | -flto=thin -c a.c
-fuse-ld=lld a.o | -fuse-ld=gold a.o | -fno-sanitize-link-runtime a.o
-fno-sanitize-link-runtime -shared-libsan a.o
-fno-sanitize-link-runtime -fsanitize-link-runtime a.o
--target=ARCH-linux-gnu a.o | -target ARCH-unknown-linux-gnu a.o
--target=wasm32-unknown-unknown -c a.c
--version | -v | -v a.o | -dumpmachine | -print-search-dirs
-print-resource-dir | -print-file-name=libc.so | -print-prog-name=ld
-fno-sanitize=NAME a.o | -fno-sanitize=all a.o | -fsanitize=undefined a.o
-fno-sanitize=all -fsanitize=NAME a.o | -fno-sanitize-recover=NAME a.c
-fsanitize=address a.o | -fsanitize=leak a.o | -fsanitize=thread -c a.c
-fsanitize=memory a.o | -fsanitize=address -fno-sanitize=address a.o
@compile.rsp | -fno-sanitize=all @outer.rsp a.o
"""


def outcome(command, name, line, clang):
    for file, text in FILES.items():
        pathlib.Path(file).write_text(text.replace("NAME", name))
    line = line.replace("NAME", name).replace("ARCH", os.uname().machine)
    result = subprocess.run(
        [command, "-###", "-fsanitize=" + name, *shlex.split(line)],
        env=dict(os.environ, HARDENED_CLANG=clang), text=True, check=False,
        stdin=subprocess.DEVNULL, capture_output=True)
    text = result.stderr
    # Old versions exit with 0 from -### even after an error.
    error = re.search(r"error: (\w+ \w+)", text)
    if error:
        return {"error": error[1]}
    return {
        "status": result.returncode,
        "output": result.stdout,
        "jobs": len(re.findall(r'^ "', text, re.M)),
        # Scudo's own flag may go unused, but ours must not.
        "unused": re.findall(r"unused.*: '(?!-fsanitize=scudo)(.*)'", text),
        "runtimes": sorted(re.findall(
            r"libclang_rt\.(?:hardened_heap|scudo(?:_standalone)?)"
            r'(_cxx)?(?:-\w+)?\.(a|so)"', text)),
    }


def main(driver, clang, stride="1"):
    lines = re.split(r" \| |\n", LINES.strip())[::int(stride)]
    different = 0
    for line in lines:
        expected = outcome(clang, "scudo", line, clang)
        # Old versions put the runtime into a partial link, and the final link
        # then fails on duplicate symbols. We follow clang 22.
        if line.startswith("-r ") and clang != "clang-22":
            expected["runtimes"] = []
        # They also ignore this option in clang++.
        if "-fno-sanitize-link-c++" in line and clang != "clang-22":
            expected["runtimes"] = [("", "a")]
        actual = outcome(driver, "hardened-heap", line, clang)
        if actual != expected:
            different += 1
            print(f"{line}\n  scudo: {expected}\n  ours:  {actual}")
    print(f"{clang}: {different} of {len(lines)} command lines differ")
    return different != 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
