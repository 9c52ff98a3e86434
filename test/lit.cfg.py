# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The lit suite: its environment, features and substitutions.

Compiling
  %clang_hardened, %clangxx_hardened   with -fsanitize=hardened-heap
  %clang, %clangxx                     without it
  %build_both, %buildxx_both [FLAGS]   this file, as %t.flag and %t.plain
Running
  %run PROGRAM                         starts a built test program
  %preload PROGRAM                     the same, with the heap preloaded
  %env_opts=OPTIONS COMMAND            sets HARDENED_OPTIONS
  %expect OUTCOME COMMAND              asserts a signal or an exit status
  %sweep [SWITCHES] ARGUMENTS          runs %t.flag and the preloaded %t.plain,
                                       and checks both; see support/sweep.py
  %run_seeds SWITCHES PROGRAM          see model/Inputs/run_seeds.py
Paths
  %model_dir (what model/CMakeLists.txt builds),
  %build_dir, %source_dir, %shared_lib, %hardened_run, %python, %cmake
Features
  slow (run.py --all), root, native or emulated, glibc or musl, x86_64 etc.,
  sanitizers (the instrumented programs), base-options (run.py --base-options),
  clang-14, clang-22, micromamba and valgrind (if installed),
  guard-markers (if the kernel has them),
  sysroot and glibc-VERSION (under another glibc than the machine's)
Parameters (--param NAME=VALUE), for another target
  emulator, preload ({} stands for the library), cflags, libc, glibc (a version),
  thin (%sweep runs each choice once, and no scenario called every-*),
  link (for the C programs that are linked with the runtime, such as -static)
"""

import contextlib
import mmap
import os
import resource
import shlex
import shutil
import sys

import lit.formats

config = globals()["config"]
lit_config = globals()["lit_config"]

if not hasattr(config, "build_dir"):
    lit_config.fatal("use test/run.py --build-dir DIR to run these tests")

config.name = "HardenedHeap"
config.test_format = lit.formats.ShTest()
config.suffixes = [".c", ".cpp", ".test"]
config.excludes = ["Inputs", "bench", "support"]
config.test_source_root = os.path.join(config.source_dir, "test")
config.test_exec_root = os.path.join(config.build_dir, "test")

params = lit_config.params
config.emulator = params.get("emulator", config.emulator)
config.available_features.update([
    config.target_arch,
    params.get("libc", "glibc"),
    "emulated" if config.emulator else "native",
])
if config.sanitizers:
    config.available_features.add("sanitizers")
config.available_features.update(
    filter(shutil.which, ["clang-14", "clang-22", "micromamba", "valgrind"]))
if params.get("glibc"):
    config.available_features.update(["sysroot", "glibc-" + params["glibc"]])
MADV_GUARD_INSTALL = 102
with contextlib.suppress(OSError):
    mmap.mmap(-1, mmap.PAGESIZE, mmap.MAP_PRIVATE).madvise(MADV_GUARD_INSTALL)
    config.available_features.add("guard-markers")
if os.geteuid() == 0:
    config.available_features.add("root")
if params.get("slow"):
    config.available_features.add("slow")
    config.environment["HARDENED_TEST_SLOW"] = "1"
lit_config.maxIndividualTestTime = 900 if params.get("slow") else 120

for name in ("HARDENED_OPTIONS", "LD_PRELOAD"):
    config.environment.pop(name, None)
# They come first wherever a test sets options, so the test's own win.
base_options = params.get("base_options", "")
if base_options:
    config.available_features.add("base-options")
    config.environment["HARDENED_OPTIONS"] = base_options
    config.environment["HARDENED_TEST_BASE_OPTIONS"] = base_options
    config.substitutions.append(
        ("%env_opts=", "%env_opts=" + shlex.quote(base_options + ":")))
config.environment["LC_ALL"] = "C"
config.environment["PYTHONDONTWRITEBYTECODE"] = "1"
config.environment["PATH"] = os.pathsep.join(
    [os.path.dirname(config.filecheck), config.environment["PATH"]])

# Thousands of runs crash on purpose. Only the soft limit is lowered, so a test
# of core dumps can raise it again.
resource.setrlimit(resource.RLIMIT_CORE,
                   (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))


def built(path):
    return shlex.quote(os.path.join(config.build_dir, path))


def support(path):
    return shlex.quote(os.path.join(config.test_source_root, "support", path))


python = shlex.quote(sys.executable)
shared_lib = built("lib/libclang_rt.hardened_heap.so")
preload = params.get("preload", config.preload)
preload = preload or "env LD_PRELOAD={} " + config.emulator
preload = preload.replace("{}", shared_lib)

# Without -fno-builtin the compiler deletes or folds the calls under test.
cflags = " ".join([
    "-O1 -g -fno-builtin -fno-omit-frame-pointer -pthread -D_GNU_SOURCE",
    "-Wall -Wextra -Werror",
    "-I" + support(""),
    "-I" + built("include"),
    params.get("cflags", config.target_cflags),
])
cxxflags = cflags + " -std=c++17 -fsized-deallocation"
flag = "-fsanitize=hardened-heap"
link = config.environment["HARDENED_TEST_LINK"] = params.get("link", "")
both = "sh " + support("build_both.sh") + " %s %t"

substitutions = {
    "clang_hardened": f"{built('bin/hardened-clang')} {flag} {cflags} {link}",
    "clangxx_hardened": f"{built('bin/hardened-clang++')} {flag} {cxxflags}",
    "clang": f"clang {cflags}",
    "clangxx": f"clang++ {cxxflags}",
    "build_both": f"{both} clang {built('bin/hardened-clang')} {cflags}",
    "buildxx_both":
        f"{both} clang++ {built('bin/hardened-clang++')} {cxxflags}",
    "run": config.emulator,
    "preload": preload,
    "env_opts": "env HARDENED_OPTIONS",
    "expect": f"{python} -S {support('expect.py')}",
    "sweep": f"{python} -S {support('sweep.py')} --source %s --program %t"
             f" --run {shlex.quote(config.emulator + ' ')}"
             f" --preload {shlex.quote(preload)}"
             + (" --thin" if params.get("thin") else ""),
    "run_seeds": f"{python} -S {support('../model/Inputs/run_seeds.py')}",
    "model_dir": built("test/model"),
    "build_dir": shlex.quote(config.build_dir),
    "source_dir": shlex.quote(config.source_dir),
    "shared_lib": shared_lib,
    "hardened_run": built("bin/hardened-run"),
    "python": python,
    "cmake": shlex.quote(config.cmake),
}
config.substitutions.extend(
    (f"%{name}\\b", text) for name, text in substitutions.items())
# lit pastes paths in bare: under "my project", "rm -rf %t" would remove "my".
config.substitutions.append((r'(?<!")%([stS])\b', r'"%\1"'))
