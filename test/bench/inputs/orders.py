# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The python workload: build records, send them through JSON, index them."""

import collections
import json
import random
import re
import zlib
from typing import Any

ORDERS = 11_000


def make_order(rng: random.Random, number: int,
               words: list[str]) -> dict[str, Any]:
    return {
        "id": number,
        "customer": f"customer-{rng.randrange(5000)}",
        "note": " ".join(rng.choices(words, k=3 + number % 14)),
        "lines": [{"item": item, "cents": rng.randrange(100_000)}
                  for item in rng.choices(words, k=1 + number % 4)],
    }


def main() -> None:
    rng = random.Random(1)
    words = ["".join(rng.choices("etaoinshrdlu", k=3 + n % 8))
             for n in range(8000)]
    text = json.dumps([make_order(rng, n, words) for n in range(ORDERS)])
    orders = json.loads(text)

    index = collections.defaultdict(set)
    totals: collections.Counter[str] = collections.Counter()
    for order in orders:
        for word in re.findall(r"\w+", order["note"]):
            index[word.title()].add(order["id"])
        totals[order["customer"]] += sum(
            line["cents"] for line in order["lines"])

    report = [f"{word}: {sorted(ids)}" for word, ids in sorted(index.items())]
    report += [f"{name} {cents}" for name, cents in totals.most_common()]
    print(zlib.crc32("\n".join(report).encode()))


if __name__ == "__main__":
    main()
