"""The time to an answer, and the product against its peers, in one run: python -m tests.benchmarks [ROW...]"""

import argparse
import os
import platform
import sys
from pathlib import Path

from tests.benchmarks.harness import Disagreement, Result, Run, Unavailable, Wait, threads, yardstick
from tests.benchmarks.rows import ROWS, USUAL

HEADINGS = {
    Wait: ("Time to an answer", "Work | Seconds | Yardsticks | Reach | Aim | Notes"),
    Result: ("Against peers", "Work | Against | Ours | Theirs | Ratio | Aim | Answers"),
}


def duration(seconds):
    units = (1, "s"), (1e-3, "ms"), (1e-6, "µs")
    size, unit = next((pair for pair in units if seconds >= 0.9995 * pair[0]), (1e-9, "ns"))
    return f"{seconds / size:.3g} {unit}"


def figure(ratio):
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"


def wait_cells(wait):
    yardsticks, unit = ("", " s") if wait.yardsticks is None else (figure(wait.yardsticks), "")
    limits = (figure(limit) + unit + ", short" * wait.exceeds(limit) for limit in (wait.reach, wait.aim))
    return wait.work, figure(wait.seconds), yardsticks, *limits, wait.note


def peer_cells(result):
    ratio = figure(result.ratio)
    target = "" if result.target is None else figure(result.target) + ", short" * (result.ratio < result.target)
    return result.work, result.peer, duration(result.ours), duration(result.theirs), ratio, target, result.agreement


def line(result):
    return f"| {' | '.join((wait_cells if isinstance(result, Wait) else peer_cells)(result))} |"


def heading(kind):
    title, columns = HEADINGS[kind]
    return f"\n## {title}\n\n| {columns} |\n|{'---|' * (columns.count('|') + 1)}"


def hardware():
    described = Path("/proc/cpuinfo").read_text().splitlines() if sys.platform == "linux" else []
    names = [text.partition(": ")[2] for text in described if text.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"Any of: {', '.join(ROWS)}. Default: all but scale.")
    parser.add_argument("--tiny", action="store_true", help="Check the answers on little work; the times mean nothing.")
    arguments, failed = parser.parse_args(), False
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"There is no row {', '.join(sorted(unknown))}. Choose from: {', '.join(ROWS)}.")
    print(hardware(), flush=True)
    run, table = Run(arguments.tiny), None
    for name in sorted(arguments.rows or USUAL, key=list(ROWS).index):
        try:
            with threads(1):
                for result in ROWS[name](run):
                    if type(result) is not table:
                        print(heading(table := type(result)))
                    print(line(result), flush=True)
        except ModuleNotFoundError as error:
            failed = True
            print(f"{name}: {error}. Run it with `uv run --group peers`.", file=sys.stderr)
        except (Disagreement, Unavailable) as error:
            failed = True
            print(f"{name}: {error}", file=sys.stderr)
    if yardstick.cache_info().currsize:
        print(f"\nOne yardstick took {duration(yardstick(run))}.")
    return failed


if __name__ == "__main__":
    sys.exit(main())
