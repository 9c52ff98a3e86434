# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Loads nginx with wrk, and reloads it so that new workers are forked."""

import gzip
import http.client
import signal

from harness import Scratch, free_port, require, wait_until

WORKERS = 3
PAGE = "".join(f"<p>line {i} of the draft</p>\n" for i in range(2000))
CONFIGURATION = """
daemon off;
worker_processes %d;
pid nginx.pid;
error_log stderr notice;
events {}
http {
  access_log off;
  client_body_temp_path body;
  proxy_temp_path proxy;
  fastcgi_temp_path fastcgi;
  uwsgi_temp_path uwsgi;
  scgi_temp_path scgi;
  types { text/html html; }
  server {
    listen 127.0.0.1:%d;
    root .;
    gzip on;
    sub_filter draft page;
    sub_filter_once off;
    location ~ ^/old/(.*)$ { rewrite ^/old/(.*)$ /$1 last; }
  }
}
"""


def check_page(port):
    client = http.client.HTTPConnection("127.0.0.1", port)
    client.request("GET", "/old/page.html", headers={"Accept-Encoding": "gzip"})
    page = gzip.decompress(client.getresponse().read()).decode()
    client.close()
    require(page == PAGE.replace("draft", "page"), "the page is wrong")


with Scratch() as scratch:
    port = free_port()
    scratch.write("page.html", PAGE)
    server = scratch.start(
        "nginx", "-e", "stderr", "-p", scratch.path, "-c",
        scratch.write("nginx.conf", CONFIGURATION % (WORKERS, port)))
    server.await_output("start worker process ")
    check_page(port)
    print(scratch.run("wrk", "-t2", "-c16", "-d1s", "--timeout", "60s", "-H",
                      "Accept-Encoding: gzip",
                      f"http://127.0.0.1:{port}/old/page.html"))
    server.send_signal(signal.SIGHUP)
    wait_until(lambda: server.output.count(" exited ") >= WORKERS, "the reload")
    check_page(port)
    log = server.stop(signal.SIGQUIT)
    require("exited on signal" not in log, "a worker was killed")
    scratch.require_heap_used("nginx", 1 + 2 * WORKERS)
    scratch.require_heap_used("wrk")
