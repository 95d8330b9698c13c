"""Can a program run on seqanno for years? `python -m benchmarks.years` runs the four benchmarks that say so."""

import argparse

from benchmarks import exports, fourth_period, late_silver, periods


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each cell (default: 200)")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for measure in (periods.BENCHMARK.measure, late_silver.measure, fourth_period.BENCHMARK.measure):
        measure(options.runs, options.jobs)
    exports.measure()


if __name__ == "__main__":
    main()
