# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Starts a Redis server on 127.0.0.1, sends it a fixed load and stops it.

As a script, it takes the command that starts the server, which may begin with
a profiler, and prints the checksum of the replies.
"""

import contextlib
import functools
import random
import secrets
import socket
import subprocess
import sys
import threading
import zlib
from typing import IO, Optional

from errors import BenchError

HOST = "127.0.0.1"
CLIENTS = 8
BATCHES = 100
PIPELINE = 250
KEYS = 20_000
END = b"end-of-batch"


def _encode(*words: bytes) -> bytes:
    return b"*%d\r\n" % len(words) + b"".join(
        b"$%d\r\n%s\r\n" % (len(word), word) for word in words)


def _request(rng: random.Random, client: int) -> bytes:
    # Each client has keys of its own, so that replies depend on no timing.
    number = rng.randrange(KEYS)
    key = b"%d:%d" % (client, number)
    group = b"%d:%d" % (client, number % 200)
    value = key.ljust(int(16 * 2 ** (6 * rng.random())), b"v")
    return _encode(*rng.choice((
        (b"SET", key, value),
        (b"SET", key, value),
        (b"GET", key),
        (b"GET", key),
        (b"DEL", key),
        (b"HSET", b"hash" + group, key, value),
        (b"ZADD", b"rank" + group, b"%d" % len(value), value),
        (b"LPUSH", b"list" + group, value),
        (b"RPOP", b"list" + group),
    )))


@functools.cache
def _batches() -> list[list[bytes]]:
    rng = random.Random(1)
    return [[b"".join(_request(rng, client) for _ in range(PIPELINE))
             + _encode(b"ECHO", END) for client in range(CLIENTS)]
            for _ in range(BATCHES)]


def _receive(client: socket.socket) -> bytes:
    replies = b""
    while not replies.endswith(END + b"\r\n"):
        part = client.recv(1 << 16)
        if not part:
            raise ConnectionError("the server closed the connection")
        replies += part
    if replies.startswith(b"-") or b"\r\n-" in replies:
        raise ConnectionError("the server refused a request")
    return replies


def _load(port: int, password: str) -> int:
    checksum = 0
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection((HOST, port)))
                   for _ in range(CLIENTS)]
        for client in clients:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        login = _encode(b"AUTH", password.encode()) + _encode(b"ECHO", END)
        for client in clients:
            client.sendall(login)
        # A client sends again as soon as it is answered, so the server always
        # has the other clients' requests to work on.
        for batches in _batches():
            for client, batch in zip(clients, batches):
                checksum = zlib.crc32(_receive(client), checksum)
                client.sendall(batch)
        for client in clients:
            checksum = zlib.crc32(_receive(client), checksum)
        clients[0].sendall(_encode(b"SHUTDOWN", b"NOSAVE"))
        clients[0].recv(1)
    return checksum


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def _wait_until_ready(log: IO[str]) -> None:
    """Only the server's own word shows that the port is still ours."""
    lines = []
    for line in log:
        if "Ready to accept connections" in line:
            return
        lines.append(line)
    raise ConnectionError("the server did not start\n" + "".join(lines))


def run(command: list[str], env: Optional[dict[str, str]] = None,
        timeout: float = threading.TIMEOUT_MAX) -> bytes:
    """Runs the server by `command`, and returns the replies' checksum."""
    _batches()  # Made before the server starts, and so outside its time.
    port, password = _free_port(), secrets.token_hex(16)
    with subprocess.Popen([*command, "-"], env=env, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, errors="replace") as server:
        assert server.stdin and server.stdout
        watchdog = threading.Timer(timeout, server.kill)
        watchdog.start()
        try:
            server.stdin.write(
                f'bind {HOST}\nport {port}\nrequirepass {password}\nsave ""\n'
                "jemalloc-bg-thread no\ndisable-thp no\n"
                "crash-log-enabled no\n")
            server.stdin.close()
            _wait_until_ready(server.stdout)
            checksum = _load(port, password)
            log = server.stdout.read()
            if server.wait() != 0:
                raise BenchError(f"exit status {server.returncode}\n{log}")
        except OSError as error:
            # A server that is already dying shows why by its exit status.
            with contextlib.suppress(subprocess.TimeoutExpired):
                server.wait(timeout=1)
            server.kill()
            raise BenchError(f"exit status {server.wait()}: {error}\n"
                             f"{server.stdout.read()}") from error
        finally:
            watchdog.cancel()
            server.kill()
    return b"%d\n" % checksum


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit("usage: redis_load.py COMMAND-THAT-STARTS-THE-SERVER...")
    try:
        sys.stdout.buffer.write(run(sys.argv[1:]))
    except (BenchError, OSError) as failure:
        sys.exit(f"redis_load.py: {failure}")
