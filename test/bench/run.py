# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Compares allocators' time and peak RSS on real programs and patterns."""

import argparse
import dataclasses
import json
import os
import re
import sys
from pathlib import Path

import allocators
import chart
import ratios
import report
import runner
import secret_access
import tokens
import workloads
from allocators import OURS, SCUDO
from errors import BenchError
from workloads import Workload

# /bin/true takes under a millisecond, so it needs more rounds than the rest.
START_UPS_PER_ROUND = 50


def _assignment(text: str) -> tuple[str, str]:
    found = re.fullmatch(r"([\w.+-]+)=(.+)", text, re.DOTALL)
    if not found:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not NAME=VALUE, with a name of letters, digits and "
            "_.+-")
    return found[1], found[2]


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number above 0")
    return int(text)


def _output_file(text: str) -> Path:
    """Refuses now what would otherwise fail after minutes of measuring."""
    path = Path(text)
    if path.is_dir() or not path.parent.is_dir() or not os.access(
            path if path.exists() else path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"cannot write the file {text!r}")
    return path


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("--build-dir", type=lambda text: Path(text).resolve(), required=True,
        metavar="DIR", help="where the target hardened-bench was built")
    add("--list", action="store_true", help="list the workloads")
    add("--workload", action="append", default=[], metavar="NAME",
        help="run this workload instead of the suite; repeatable")
    add("--single", action="store_true",
        help="take the single measurements instead")
    add("--secrets", action="store_true",
        help="time an access to a secret beside libsodium instead")
    add("--tokens", action="store_true",
        help="measure the cost of -fsanitize=alloc-token instead")
    add("--rounds", type=_positive, default=3, metavar="N",
        help="runs of each workload under each allocator (default: 3)")
    add("--peer", type=_assignment, action="append", default=[],
        metavar="NAME=PATH", help="add or replace a library; repeatable")
    add("--options", type=_assignment, action="append", default=[],
        metavar="NAME=OPTIONS",
        help=f"add {OURS} again with these HARDENED_OPTIONS; repeatable")
    add("--only", type=lambda text: text.split(","), action="extend",
        default=[], metavar="NAME,...",
        help="run only these allocators beside glibc")
    add("--json", type=_output_file, metavar="FILE",
        help="save the figures and every sample")
    add("--chart", type=_output_file, metavar="FILE.svg", help="draw a chart")
    add("--command", action="store_true",
        help="print each run's command line instead, for a profiler")
    args = parser.parse_args()
    if args.single and (args.workload or args.chart):
        parser.error("--single goes with neither --workload nor --chart")
    if args.secrets and any((args.list, args.workload, args.single, args.peer,
                             args.options, args.only, args.json, args.chart,
                             args.command)):
        parser.error("--secrets goes only with --rounds")
    if args.tokens and any(
            value for name, value in vars(args).items()
            if name not in ("tokens", "rounds", "build_dir")):
        parser.error("--tokens goes only with --rounds")
    given = [name for name, _ in args.peer + args.options]
    for name in given:
        if given.count(name) > 1:
            parser.error(f"the name {name!r} is given twice")
    return args


def _choose_workloads(args: argparse.Namespace) -> list[Workload]:
    suite = workloads.suite(args.build_dir)
    singles = workloads.singles(args.build_dir)
    known = {workload.name: workload for workload in suite + singles}
    for name in args.workload:
        if name not in known:
            raise BenchError(f"no workload is named {name!r}; there are "
                             f"{', '.join(known)}")
    if args.workload:
        return [known[name] for name in dict.fromkeys(args.workload)]
    return singles if args.single else suite


def _report_suite(args: argparse.Namespace,
                  samples: runner.Samples) -> dict[str, object]:
    names = ratios.names(samples)[1:]
    against_glibc = ratios.compare_all(samples, names)
    report.print_suite(samples, against_glibc)
    figures: dict[str, object] = {"against_glibc": against_glibc}
    ours = [name for name in names if name in (OURS, *dict(args.options))]
    if ours and SCUDO in names:
        against_scudo = ratios.compare_all(samples, ours, SCUDO)
        report.print_against_scudo(against_scudo)
        figures["against_scudo"] = against_scudo
    if args.chart:
        args.chart.write_text(chart.draw(against_glibc, report.hardware()),
                              encoding="utf-8")
    return figures


def _report_singles(samples: runner.Samples) -> dict[str, object]:
    figures = ratios.single_figures(samples)
    report.print_singles(figures)
    return {"single": figures}


def _run(args: argparse.Namespace) -> None:
    if args.tokens:
        tokens.run(args.build_dir, args.rounds)
        return
    if args.secrets:
        print(report.hardware(), flush=True)
        report.print_secrets(
            secret_access.measure(args.build_dir, args.rounds))
        return
    chosen = _choose_workloads(args)
    if args.list:
        for workload in chosen:
            print(f"{workload.name:19}{workload.summary}")
        return
    heaps = allocators.choose(args.build_dir, dict(args.peer),
                              dict(args.options), args.only)
    if args.chart and len(heaps) == 1:
        raise BenchError("--chart needs an allocator to compare with glibc")
    bench = runner.Runner(args.build_dir, heaps)
    if args.command:
        for workload in chosen:
            bench.prepare(workload)
            for heap in heaps:
                if not args.only or heap.name in args.only:
                    print(runner.command_line(workload, heap))
        return

    print(report.hardware())
    for heap in heaps:
        print(f"{heap.name}:", *heap.variables(), flush=True)
    repeats = {"true": START_UPS_PER_ROUND} if args.single else {}
    samples = bench.run([(each, args.rounds * repeats.get(each.name, 1))
                         for each in chosen])
    figures = (_report_singles(samples) if args.single
               else _report_suite(args, samples))
    if args.json:
        args.json.write_text(json.dumps(
            {"hardware": report.hardware(),
             "allocators": {heap.name: heap.variables() for heap in heaps},
             **figures, "samples": samples},
            default=dataclasses.asdict, indent=1) + "\n")


if __name__ == "__main__":
    try:
        _run(_parse_arguments())
    except (BenchError, OSError) as failure:
        sys.exit(f"bench: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
