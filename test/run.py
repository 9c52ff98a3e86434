# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Runs the lit suites and the unit tests of one build, and prints the totals.

Other arguments go to lit. Paths under test/ choose the tests to run.
"""

import argparse
import collections
import configparser
import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

TEST_DIR = Path(__file__).resolve().parent

# Any other result is a failure.
PASSED = ("PASS",)
SKIPPED = ("UNSUPPORTED", "SKIPPED", "XFAIL")

# Folders that --all does not repeat without guard markers: they test something
# other than the heap, choose their options themselves, or hold no tests.
RUN_ONCE = ("driver", "programs", "unit", "faults", "bench", "support",
            "guides", "__pycache__")
# Folders that it repeats with the scan on.
WITH_SCAN = ("programs", "compatibility", "model", "faults")


def find_tools(suite: Path,
               need_googletest: bool) -> configparser.SectionProxy:
    """Returns the tools' paths, or exits naming everything that is missing."""
    found = configparser.ConfigParser(interpolation=None)
    if not found.read(suite / "tools.ini"):
        sys.exit(f"error: {suite.parent} is not a configured build directory")
    tools = found["tools"]
    missing = []
    if not Path(tools["lit"]).is_file():
        missing.append("lit (Debian: llvm-14-tools)")
    if not Path(tools["filecheck"]).is_file():
        missing.append("FileCheck (Debian: llvm-14-tools)")
    if not importlib.util.find_spec("psutil"):
        missing.append("Python's psutil (Debian: python3-psutil)")
    if need_googletest and tools["googletest"] != "TRUE":
        missing.append("GoogleTest (Debian: libgtest-dev)")
    if missing:
        sys.exit(f"error: the tests need {', '.join(missing)}. "
                 "Install what is missing and run cmake again.")
    return tools


def test_path(argument: str, suite: Path) -> str:
    """Returns the name by which lit knows a test; '' if it is not a test."""
    for path in (Path(argument).resolve(), (TEST_DIR / argument).resolve()):
        if path.is_relative_to(suite):
            return str(path)
        if path.exists() and path.is_relative_to(TEST_DIR):
            return str(suite / path.relative_to(TEST_DIR))
    return ""


def split_arguments(arguments: list[str],
                    suite: Path) -> tuple[list[str], list[str]]:
    """Separates lit's options from the paths of tests."""
    options: list[str] = []
    tests: list[str] = []
    for previous, argument in zip([""] + arguments, arguments):
        is_option = argument.startswith("-") or previous.startswith(
            "--filter") and "=" not in previous
        path = "" if is_option else test_path(argument, suite)
        if path:
            tests.append(path)
        elif not is_option and not previous.startswith("-"):
            sys.exit(f"error: there is no test at {argument}")
        else:
            options.append(argument)
    return options, tests


def suites_of(tests: list[str], suite: Path) -> list[str]:
    """Spells out the choice of all tests as their folders."""
    if tests and str(suite) not in tests:
        return tests
    return [str(suite / path.name) for path in sorted(TEST_DIR.iterdir())
            if path.is_dir()]


def own_suites(tests: list[str], suite: Path) -> list[str]:
    """Narrows a choice of tests to those that the second pass repeats."""
    return [test for test in suites_of(tests, suite)
            if Path(test).relative_to(suite).parts[0] not in RUN_ONCE]


def build_slow_programs(cmake: str, tests: list[str], suite: Path) -> None:
    """Builds the ThreadSanitizer program, if its test is among the chosen."""
    user = suite / "model" / "thread_sanitizer.test"
    if any(map(user.is_relative_to, tests or [str(suite)])):
        if subprocess.call([cmake, "--build", suite.parent,
                            "--target", "hardened-slow-test-deps"]):
            sys.exit("error: the programs of the slow tests did not build")


def run_lit(command: list[str], counts: collections.Counter[str]) -> int:
    """Adds the results to `counts`, and returns lit's exit status."""
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "results.json")
        status = subprocess.call([*command, f"--output={report}"])
        if report.exists():
            results = json.loads(report.read_text())["tests"]
            counts.update(test["code"] for test in results)
    return status


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--build-dir", type=Path, required=True)
    parser.add_argument("--all", action="store_true",
                        help="run the slow tests too, and then the heap's "
                             "quick tests again without guard markers, and "
                             "some with the scan on")
    parser.add_argument("--base-options", default="", metavar="OPTIONS",
                        help="heap options that come before each test's own")
    args, rest = parser.parse_known_args()
    suite = args.build_dir.resolve() / "test"
    options, tests = split_arguments(rest, suite)

    tools = find_tools(suite, need_googletest=not tests)
    if args.all:
        build_slow_programs(tools["cmake"], tests, suite)
    lit = [sys.executable, tools["lit"], "--succinct", "--verbose", *options]
    base = "--param=base_options=" + args.base_options
    slow = ["--param=slow=1"] if args.all else []
    counts: collections.Counter[str] = collections.Counter()

    def run_again(option: str, chosen: list[str]) -> int:
        print(f"Again, with {option}:", flush=True)
        more = base + (":" if args.base_options else "") + option
        return run_lit([*lit, more, "--allow-empty-runs", *chosen], counts)

    status = run_lit([*lit, base, *slow, *(tests or [str(suite)])], counts)
    if args.all and (again := own_suites(tests, suite)):
        status |= run_again("guard_markers=0", again)
    if args.all and (again := [
            test for test in suites_of(tests, suite)
            if Path(test).relative_to(suite).parts[0] in WITH_SCAN]):
        status |= run_again("scan_before_reuse=1", again)

    if args.all and not shutil.which("micromamba"):
        print("The tests on glibc 2.28, 2.34 and 2.39 are skipped: "
              "micromamba, which installs them, is not on PATH.")
    del counts["EXCLUDED"]
    passed = sum(counts.pop(code, 0) for code in PASSED)
    skipped = sum(counts.pop(code, 0) for code in SKIPPED)
    failed = sum(counts.values())
    if not passed and not failed:
        print("error: no test ran", file=sys.stderr)
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    return 1 if status or failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main())
