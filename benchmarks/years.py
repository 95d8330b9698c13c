"""Can a program run on seqanno for years? `python -m benchmarks.years FOLDER` runs the four benchmarks on that."""

import argparse
from pathlib import Path

from benchmarks import exports, fourth_period, late_silver, periods


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the four sets of real judges and raters")
    parser.add_argument("--runs", type=int, default=200, help="for each cell (default: 200)")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for measure in (periods.BENCHMARK.measure, late_silver.measure, fourth_period.benchmark(options.folder).measure):
        measure(options.runs, options.jobs)
    exports.measure()


if __name__ == "__main__":
    main()
