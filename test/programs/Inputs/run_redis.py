# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Loads redis-server, saves from a forked child, and sees whose heap it used."""

import re

from harness import Scratch, connect, require


def ask(*command):
    return scratch.run("redis-cli", "-s", address, *command).strip()


def figure(name):
    return int(re.search(rf"^{name}:(\d+)", ask("info", "memory"), re.M)[1])


with Scratch() as scratch:
    address = scratch.path / "socket"
    server = scratch.start("redis-server", "--port", 0, "--unixsocket", address,
                           "--save", "", "--enable-debug-command", "local")
    connect(server, address).close()
    scratch.run("redis-benchmark", "-s", address, "-q", "-n", 5000, "-P", 16,
                "-r", 2000, "-d", 200, "-t", "set,get,lpush,sadd,hset,zadd")
    ask("debug", "populate", 10000, "filler", 1000)
    print("script", ask("eval", "return #string.rep(redis.call('get', KEYS[1]), 300)",
                        1, "filler:7"))
    digest = ask("debug", "digest")
    ask("bgsave")
    server.await_output("Background saving terminated with success")
    print("reload", ask("debug", "reload", "nosave"))
    require(ask("debug", "digest") == digest, "the saved data differ")
    used, in_jemalloc = figure("used_memory"), figure("allocator_allocated")
    server.stop()
    log = "".join(scratch.logs("redis-server"))
    live = int(re.search(r"Small blocks: (\d+)", log)[1])
    print(f"used {used}, on the heap {live}, in jemalloc {in_jemalloc}")
    require(live > 10000 * 1000, "the data are not on the heap")
