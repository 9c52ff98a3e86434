"""Small objects, growing buffers, threads and forks, with repeatable output."""

import hashlib
import json
import multiprocessing
import random
import re
import zlib
from concurrent.futures import ThreadPoolExecutor


def show(name, value):
    print(name, len(value), hashlib.sha256(repr(value).encode()).hexdigest())


def records(seed, count=2000):
    draw = random.Random(seed)
    made = [{"id": i, "text": "x" * draw.randrange(300), "score": draw.random()}
            for i in range(count)]
    text = zlib.decompress(zlib.compress(json.dumps(made).encode())).decode()
    return sorted(json.loads(re.sub("x{100}", "y", text)),
                  key=lambda record: record["score"])


def grown_buffer():
    buffer = bytearray()
    for size in range(4096):
        buffer += bytes([size % 251]) * size
    return buffer


if __name__ == "__main__":
    show("records", records(0, 20000))
    show("buffer", grown_buffer())
    # The main thread frees what these threads allocate.
    with ThreadPoolExecutor(4) as threads:
        show("threads", list(threads.map(records, range(8))))
    with multiprocessing.get_context("fork").Pool(2) as children:
        show("children", children.map(records, range(4)))
