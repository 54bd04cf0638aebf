"""Races two builds of the command to solution on the CPU, in interleaved rounds."""

import argparse
import json
import os
import statistics
import subprocess
from pathlib import Path
from typing import NamedTuple

ROUNDS = 7


class Run(NamedTuple):
    seconds: float
    iterations: int
    converged: bool
    peak_megabytes: float


def arguments_for(problem: str) -> list[str]:
    """NAME.npz takes its b from NAME.b.npy and its near-null space from NAME.nns.npy, if any."""
    arguments = [problem]
    if problem.endswith(".npz"):
        for suffix, flags in ((".b.npy", []), (".nns.npy", ["--near-null-space"])):
            if (path := Path(problem).with_suffix(suffix)).exists():
                arguments += [*flags, str(path)]
    return arguments


def solve(command: str, arguments: list[str]) -> Run:
    """The time is that of set-up and solve. The peak is the whole process's."""
    words = [command, "solve", *arguments, "--device", "cpu", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    if not output:
        raise SystemExit(f"This failed: {' '.join(words)}")
    result = json.loads(output)
    return Run(
        result["seconds"]["setup"] + result["seconds"]["solve"],
        result["iterations"],
        result["status"] == "converged",
        usage.ru_maxrss / 1024,
    )


def median_of(runs: list[Run]) -> Run:
    return runs[0]._replace(
        seconds=statistics.median(run.seconds for run in runs),
        peak_megabytes=max(run.peak_megabytes for run in runs),
    )


def cell(run: Run) -> str:
    mark = " " if run.converged else "*"
    return f"{run.seconds:9.3f} s{run.iterations:6}{mark}{run.peak_megabytes:6.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old")
    parser.add_argument("new")
    parser.add_argument("problems", nargs="+")
    given, flags = parser.parse_known_args()
    print(f"{'':24}{'the release':>27}{'this checkout':>27}   ratio   (* did not converge)")
    ratios = []
    for problem in given.problems:
        arguments = arguments_for(problem) + flags
        runs: dict[str, list[Run]] = {given.old: [], given.new: []}
        for number in range(ROUNDS):
            # A run is faster on memory that the one before it has just freed, so they take turns.
            for command in sorted(runs, reverse=number % 2 == 1):
                runs[command].append(solve(command, arguments))
        old, new = median_of(runs[given.old]), median_of(runs[given.new])
        ratios.append(old.seconds / new.seconds)
        print(f"{Path(problem).stem:24}{cell(old)}{cell(new)}{ratios[-1]:8.2f}", flush=True)
    print(f"The geometric mean of the ratios is {statistics.geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main()
