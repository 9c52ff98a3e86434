# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Stores and fetches values of many sizes in memcached, from several clients."""

import random
from concurrent.futures import ThreadPoolExecutor

from harness import Scratch, connect, require


def store_and_fetch(client):
    generator = random.Random(client)
    values = {b"%d-%d" % (client, i): generator.randbytes(int(1.03 ** i))
              for i in range(400)}
    with connect(server, address) as stream:
        for key, value in values.items():
            stream.write(b"set %b 0 0 %d noreply\r\n%b\r\n" % (key, len(value), value))
        stream.write(b"get %b\r\n" % b" ".join(values))
        stream.flush()
        for key, value in values.items():
            reply = b"VALUE %b 0 %d\r\n%b\r\n" % (key, len(value), value)
            require(stream.read(len(reply)) == reply, f"{key} is wrong")
    return len(values)


with Scratch() as scratch:
    address = scratch.path / "socket"
    server = scratch.start("memcached", "-s", address, "-t", 4, "-m", 256)
    with ThreadPoolExecutor(4) as pool:
        print("values", sum(pool.map(store_and_fetch, range(4))))
    server.stop()
    scratch.require_heap_used("memcached")
