# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Logs in to a private sshd, whose one account exists only in nss_wrapper."""

from harness import Scratch, free_port, require, slab_kib

# The sandboxed process holds the banner, so it allocates and frees large blocks.
BANNER = ("x" * 99 + "\n") * 2400
CONFIGURATION = """
ListenAddress 127.0.0.1:{port}
HostKey {path}/host_key
AuthorizedKeysFile {path}/user_key.pub
AuthenticationMethods publickey
Banner {path}/banner
PidFile none
PermitUserRC no
StrictModes no
UsePAM no
LogLevel DEBUG3
"""

with Scratch() as scratch:
    port, path = free_port(), scratch.path
    account = {
        "preload": "libnss_wrapper.so",
        "NSS_WRAPPER_PASSWD": scratch.write(
            "passwd", f"tester:x:{scratch.uid}:{scratch.gid}::{path}:/bin/sh\n"),
        "NSS_WRAPPER_GROUP": scratch.write("group", f"tester:x:{scratch.gid}:\n"),
    }
    for key in "host_key", "user_key":
        scratch.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key, **account)
    scratch.write("known_hosts",
                  f"[127.0.0.1]:{port} {(path / 'host_key.pub').read_text()}")
    scratch.write("banner", BANNER)
    server = scratch.start(
        "/usr/sbin/sshd", "-D", "-e", "-f",
        scratch.write("sshd_config", CONFIGURATION.format(port=port, path=path)),
        **account)
    server.await_output("Server listening")
    for compression in "no", "yes":
        output = scratch.run(
            "ssh", "-F", "none", "-p", port, "-i", "user_key", "-oBatchMode=yes",
            "-oIdentitiesOnly=yes", "-oUserKnownHostsFile=known_hosts",
            "-oGlobalKnownHostsFile=none", f"-oCompression={compression}",
            "tester@127.0.0.1", "seq 200000", **account)
        require("".join(f"{i + 1}\n" for i in range(200000)) in output,
                "the command's output is wrong")
        require("x" * 99 in output, "there was no banner")
    log = server.stop()
    require("attaching seccomp filter" in log and "PR_SET_SECCOMP" not in log,
            "the sandbox was not in force")
    # The sandbox forbids opening a log, so those statistics are on stderr.
    require(slab_kib(log) > 0, "the sandboxed process did not use the heap")
    scratch.require_heap_used("sshd")
    scratch.require_heap_used("ssh", 2)
    print("logins", log.count("Accepted publickey for tester"))
