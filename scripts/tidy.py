"""Runs clang-tidy on each unit whose inputs it has not already found clean.

scripts/lint calls this in the top folder of a configured checkout. Headers are checked through the
units that include them.
"""

import argparse
import contextlib
import functools
import hashlib
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

TIDY = "clang-tidy-22"
UNIT_SUFFIXES = (".c", ".cpp", ".cu")
MOST_REMEMBERED = 20_000
CORES = len(os.sched_getaffinity(0))
ROOT = Path.cwd()
BUILD = ROOT / "build"
SHIMS = BUILD / "lint" / "include"

# Deprecations are left to the compiler, since clang finds one inside libstdc++ 12's stable_sort.
# The analyzer gets the budget of its shallow mode for each function: it takes most of the time
# that the lint does. clang-tidy defines the macro anyway, and the scan for includes must agree.
COMMON_FLAGS = (
    *("-Wno-unknown-warning-option", "-Wno-ignored-optimization-argument"),
    "-Wno-deprecated-declarations",
    *("-Xclang", "-analyzer-config", "-Xclang", "max-nodes=75000"),
    "-D__clang_analyzer__",
    f"-isystem{SHIMS}",
)


@dataclass
class Unit:
    """A source file, and what is needed to parse it."""

    file: Path
    directory: str
    command: list[str]
    # Every file that the unit reads, itself included. This is empty if they could not be found.
    inputs: frozenset[str] = frozenset()


@functools.cache
def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def llvm_tool(name: str) -> str:
    """Returns the path of a program from the same release as clang-tidy."""
    tidy = shutil.which(TIDY) or sys.exit(f"{TIDY} is not installed.")
    return str(Path(tidy).resolve().with_name(name))


def write_shims() -> None:
    """Writes the headers that clang lacks."""
    shims = {
        # Debian can install only one release of clang's OpenMP, and the fuzzer needs another.
        "omp.h": f'#include "{output_of("g++", "-print-file-name=include/omp.h")}"\n',
        # clang includes this one, which the CUDA toolkit no longer has.
        "texture_fetch_functions.h": "",
        "cuda_loads.h": "template <class T> __device__ T __ldcs(const T*);\n",
    }
    SHIMS.mkdir(parents=True, exist_ok=True)
    for name, text in shims.items():
        if not (SHIMS / name).exists() or (SHIMS / name).read_text() != text:
            (SHIMS / name).write_text(text)


def flags_of(command: Sequence[str], file: str) -> Iterator[str]:
    """Yields the flags that bear on findings, with each folder joined to its option."""
    words = iter(command[1:])
    for word in words:
        if word == "-o":
            next(words)
        elif word == "-isystem":
            yield word + next(words)
        elif word.startswith("-isystem="):
            yield word.replace("=", "", 1)
        elif word.startswith("-I") and Path(word[2:]).resolve().is_relative_to(BUILD):
            # Nothing is reported in system headers, and nothing should be in generated ones.
            yield "-isystem" + word[2:]
        elif word not in ("-c", "-Werror", file):
            yield word


def clang_command(command: Sequence[str], file: str) -> list[str]:
    """Turns a command of the build into one for clang, which names no source."""
    flags = list(flags_of(command, file))
    if file.endswith(".cu"):
        # clang knows none of nvcc's other flags.
        flags = [f for f in flags if f.startswith(("-I", "-isystem", "-D", "-std="))]
        toolkit = Path(command[0]).resolve().parents[1]
        flags += ["-xcuda", f"--cuda-path={toolkit}", "--cuda-host-only", "--cuda-gpu-arch=sm_80"]
        flags += ["-nocudalib", "-Wno-unknown-cuda-version", "-UNDEBUG", "-include", "cuda_loads.h"]
        flags += [f"-isystem{toolkit}/include", f"-isystem{toolkit}/include/cccl"]
    return [llvm_tool("clang" if file.endswith(".c") else "clang++"), *flags, *COMMON_FLAGS]


def nearness(one: Path, other: Path) -> int:
    return len(Path(os.path.commonpath([one, other])).parts)


def read_units() -> dict[Path, Unit]:
    """Returns one unit for each source that the build compiles and does not generate."""
    units: dict[Path, Unit] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        file = Path(entry["directory"], entry["file"]).resolve()
        ours = file.is_relative_to(ROOT) and not file.is_relative_to(BUILD.resolve())
        if ours and file.suffix in UNIT_SUFFIXES and file not in units:
            command = clang_command(shlex.split(entry["command"]), entry["file"])
            units[file] = Unit(file, entry["directory"], command)
    return units


def borrow_unit(file: Path, units: Sequence[Unit]) -> Unit:
    """Gives a source that the build leaves out the command of its nearest neighbour."""
    alike = [unit for unit in units if unit.file.suffix == file.suffix]
    if not alike:
        sys.exit(f"The build compiles nothing like {file}, so its flags are unknown.")
    lender = max(alike, key=lambda unit: (nearness(unit.file, file), -len(unit.file.parts)))
    return Unit(file, lender.directory, lender.command)


def find_inputs(units: Sequence[Unit]) -> None:
    """Preprocesses the units as they are now, so that nothing depends on an earlier build."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as database:
        entries = [
            {"directory": u.directory, "file": str(u.file), "arguments": [*u.command, str(u.file)]}
            for u in units
        ]
        json.dump(entries, database)
        database.flush()
        options = [f"-compilation-database={database.name}", "-format=experimental-full"]
        # A unit that fails here is missing from the answer. clang-tidy will say what is wrong.
        scan = subprocess.run(
            [llvm_tool("clang-scan-deps"), *options, "-j", str(CORES)],
            capture_output=True,
            text=True,
        )
    if not scan.stdout:
        sys.exit(f"clang-scan-deps failed:\n{scan.stderr}")
    by_name = {str(unit.file): unit for unit in units}
    real_path = functools.cache(os.path.realpath)
    for scanned in json.loads(scan.stdout)["translation-units"]:
        for command in scanned["commands"]:
            by_name[command["input-file"]].inputs |= {real_path(f) for f in command["file-deps"]}


def choose(files: Sequence[Path], units: dict[Path, Unit]) -> list[Unit]:
    """Returns the units among the files, and for each header a unit that includes it."""
    chosen = {file: units[file] for file in files if file in units}
    for header in (file for file in files if file not in units):
        if any(str(header) in unit.inputs for unit in chosen.values()):
            continue
        if users := [unit for unit in units.values() if str(header) in unit.inputs]:
            best = max(users, key=functools.partial(fitness, header))
            chosen[best.file] = best
        elif broken := [unit for unit in units.values() if not unit.inputs]:
            # The header itself may be what keeps them from being preprocessed.
            best = max(broken, key=functools.partial(fitness, header))
            chosen[best.file] = best
        else:
            print(f"No unit includes {os.path.relpath(header)}, so clang-tidy does not see it.")
    return list(chosen.values())


def fitness(header: Path, unit: Unit) -> tuple[bool, bool, int, int]:
    """Ranks the units that could stand for a header. Tests get fewer checks than the rest."""
    return (
        not unit.file.is_relative_to(ROOT / "tests"),
        unit.file.stem == header.stem,
        nearness(unit.file, header),
        -len(unit.inputs),
    )


class Keys:
    """Hashes all that decides a unit's findings, reading each file once."""

    def __init__(self) -> None:
        self.digests: dict[str, str] = {}

    def digest(self, file: str) -> str:
        if file not in self.digests:
            try:
                self.digests[file] = hashlib.sha256(Path(file).read_bytes()).hexdigest()
            except FileNotFoundError:
                self.digests[file] = "missing"
        return self.digests[file]

    def of(self, unit: Unit) -> str:
        folders = [folder for folder in unit.file.parents if folder.is_relative_to(ROOT)]
        files = [*unit.inputs, *(str(folder / ".clang-tidy") for folder in folders)]
        lines = [output_of(TIDY, "--version"), unit.directory, *unit.command, str(unit.file)]
        contents = (f"{file} {self.digest(file)}" for file in files)
        text = "\0".join([*map(portable, lines), *sorted(map(portable, contents))])
        return hashlib.sha256(os.fsencode(text)).hexdigest()


def portable(text: str) -> str:
    """Hides where the checkout is, so that all checkouts share what is remembered."""
    for end in '/"':
        text = text.replace(f"{ROOT}{end}", f"<checkout>{end}")
    return f"{text.removesuffix(str(ROOT))}<checkout>" if text.endswith(str(ROOT)) else text


class Memory:
    """A folder with an empty file for each clean result, dated by its last use."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.failure: OSError | None = None

    def has(self, key: str) -> bool:
        with contextlib.suppress(OSError):
            os.utime(self.folder / key)
        return os.path.exists(self.folder / key)

    def add(self, key: str) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / key).touch()
        except OSError as error:
            self.failure = error

    def trim(self) -> None:
        # Another lint may be trimming at the same time.
        with contextlib.suppress(OSError):
            entries = sorted(self.folder.glob("[0-9a-f]" * 64), key=os.path.getmtime)
            for entry in entries[:-MOST_REMEMBERED]:
                entry.unlink()


def check(unit: Unit, key: str, memory: Memory) -> bool:
    """Runs clang-tidy, prints its findings, and returns whether the unit passes."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = [*unit.command, str(unit.file)]
        entry = {"directory": unit.directory, "file": str(unit.file), "arguments": arguments}
        Path(folder, "compile_commands.json").write_text(json.dumps([entry]))
        run = subprocess.run(
            [TIDY, "--quiet", "-p", folder, unit.file],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    said = [line for line in run.stdout.splitlines() if not is_tally(line)]
    if run.returncode != 0:
        said.append(f"clang-tidy failed on {os.path.relpath(unit.file)}.")
    if said:
        print("\n".join(said) + "\n", end="", flush=True)
    # The key is made again because a file may have been edited since.
    elif unit.inputs and Keys().of(unit) == key:
        memory.add(key)
    # clang-tidy reports a faulty configuration and then succeeds without it, so any word fails.
    return not said


def is_tally(line: str) -> bool:
    """Tells whether this is clang's count of warnings, most of which were never shown."""
    return line[:1].isdigit() and " generated" in line and line.endswith(".")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True, help="where clean results are kept")
    parser.add_argument("files", type=Path, nargs="*", help="sources and headers")
    arguments = parser.parse_args()
    files = [file.resolve() for file in arguments.files]
    files = [file for file in files if not file.is_relative_to(BUILD.resolve())]

    write_shims()
    units = read_units()
    built = list(units.values())
    for file in files:
        if file.suffix in UNIT_SUFFIXES and file not in units:
            units[file] = borrow_unit(file, built)
    if all(file in units for file in files):
        units = {file: units[file] for file in files}
    if units:
        find_inputs(list(units.values()))
    chosen = choose(files, units)

    memory = Memory(arguments.cache)
    keys = Keys()
    # Those that include the most tend to take longest, and so go first.
    keyed = [(unit, keys.of(unit)) for unit in sorted(chosen, key=lambda unit: -len(unit.inputs))]
    due = [(unit, key) for unit, key in keyed if not memory.has(key)]
    with ThreadPoolExecutor(CORES) as pool:
        failed = list(pool.map(lambda job: check(job[0], job[1], memory), due)).count(False)
    memory.trim()
    if memory.failure:
        print(f"Clean results cannot be remembered: {memory.failure}", file=sys.stderr)
    remembered = len(chosen) - len(due)
    print(f"clang-tidy: {remembered} units remembered, {len(due)} checked, {failed} with findings.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
