# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Makes a PostgreSQL cluster, runs pgbench on it, and checks the balances."""

import signal
from pathlib import Path

from harness import Scratch, require

CLIENTS = 4
BALANCES = """
select 'balanced', (select sum(abalance) from pgbench_accounts) = sum(delta),
       count(*) from pgbench_history;
set work_mem = '64MB';
select 'sorted', length(string_agg(md5(aid::text), '' order by md5(aid::text)))
  from pgbench_accounts;
"""

# Debian keeps the server's programs off PATH.
found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
require(found, "PostgreSQL is not installed")
tools = found[-1].parent

with Scratch() as scratch:
    client = {"PGHOST": str(scratch.path), "PGDATABASE": "postgres"}
    scratch.run(tools / "initdb", "--no-sync", "--auth=trust", "data")
    server = scratch.start(tools / "postgres", "-D", "data", "-F", "-k", scratch.path,
                           "-c", "listen_addresses=")
    try:
        server.await_output("ready to accept connections")
        scratch.run(tools / "pgbench", "--initialize", **client)
        print(scratch.run(tools / "pgbench", "-c", CLIENTS, "-j", 2, "-t", 500,
                          **client))
        print(scratch.run(tools / "psql", "-XAt", "-c", BALANCES, **client))
    finally:
        # Killed, it would leave its shared memory behind.
        log = server.stop(signal.SIGINT)
    require("terminated by signal" not in log, "a server process was killed")
    scratch.require_heap_used("postgres", 1 + CLIENTS)
    scratch.require_heap_used("pgbench")
