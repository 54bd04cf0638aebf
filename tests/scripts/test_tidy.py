"""Runs scripts/tidy.py on a small project, to see what it remembers and what it checks again."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
FINDING = "inline int* nothing() { return 0; }\n"

pytestmark = pytest.mark.skipif(not shutil.which("clang-tidy-22"), reason="needs clang-tidy-22")


class Project:
    """Two sources with the same private name, of which the first includes a header."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.cache = root.parent / "cache"
        self.output = ""
        private = "namespace {\nint helper() { return 1; }\n}\n"
        self.write(".clang-tidy", (REPOSITORY / ".clang-tidy").read_text())
        self.write("include/shared.hpp", "int one();\n")
        self.write(
            "src/one.cpp", f'#include "shared.hpp"\n{private}int one() {{ return helper(); }}\n'
        )
        self.write("src/two.cpp", f"{private}int two() {{ return helper(); }}\n")
        self.configure()

    def write(self, name: str, text: str) -> None:
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def configure(self, flags: str = "") -> None:
        flags += f' -Wall -I"{self.root}/include" -I"{self.root}/build" -DTOP="\\"{self.root}\\""'
        files = [f"{self.root}/src/{name}.cpp" for name in ("one", "two", "two")]
        entries = [
            {"directory": f"{self.root}/build", "file": f, "command": f'c++ {flags} -o x -c "{f}"'}
            for f in files
        ]
        self.write("build/compile_commands.json", json.dumps(entries))

    def lint(self, *files: str) -> tuple[int, ...]:
        """Returns how many units were remembered, were checked, and had findings."""
        command = [sys.executable, str(REPOSITORY / "scripts/tidy.py"), f"--cache={self.cache}"]
        command += files or ["src/one.cpp", "src/two.cpp"]
        run = subprocess.run(command, cwd=self.root, stdout=subprocess.PIPE, text=True)
        self.output = run.stdout
        counts = tuple(map(int, re.findall(r"\d+", run.stdout.splitlines()[-1])))
        assert run.returncode == (1 if counts[2] else 0)
        return counts


@pytest.fixture
def project(tmp_path: Path) -> Project:
    project = Project(tmp_path / "first")
    assert project.lint() == (0, 2, 0)
    return project


def test_checkouts_share_results(project: Project) -> None:
    assert project.lint() == (2, 0, 0)
    assert Project(project.root.with_name("second one")).lint() == (2, 0, 0)


def test_a_finding_is_never_remembered(project: Project) -> None:
    project.write("include/shared.hpp", FINDING)
    assert project.lint() == project.lint() == (1, 1, 1)
    assert "modernize-use-nullptr" in project.output


def test_a_new_header_that_hides_another_is_noticed(project: Project) -> None:
    project.write("src/shared.hpp", FINDING)
    assert project.lint() == (1, 1, 1)


def test_flags_count_but_werror_does_not(project: Project) -> None:
    project.configure("-Werror")
    assert project.lint() == (2, 0, 0)
    project.configure("-DOTHER")
    assert project.lint() == (0, 2, 0)


def test_configuration_counts(project: Project) -> None:
    project.write("src/.clang-tidy", "InheritParentConfig: true\n")
    assert project.lint() == (0, 2, 0)
    project.write("src/.clang-tidy", "Nonsense: [\n")
    assert project.lint() == (0, 2, 2)


@pytest.mark.parametrize("text", [FINDING, '#include "missing.hpp"\n'])
def test_a_header_is_checked_through_a_unit(project: Project, text: str) -> None:
    project.write("include/shared.hpp", text)
    assert project.lint("include/shared.hpp") == (0, 1, 1)


@pytest.mark.parametrize(
    ("body", "check"),
    [
        ("int* p = nullptr; return *p;", "clang-analyzer-core.NullDereference"),
        ("int unused; return 0;", "clang-diagnostic-unused-variable"),
    ],
)
def test_a_source_outside_the_build_is_checked(project: Project, body: str, check: str) -> None:
    project.write("src/three.cpp", f'#include "shared.hpp"\nint three() {{ {body} }}\n')
    assert project.lint("src/three.cpp") == (0, 1, 1)
    assert check in project.output


def test_generated_files_are_inputs_but_are_not_checked(project: Project) -> None:
    project.write("src/two.cpp", '#include "stamp.hpp"\n')
    project.write("build/stamp.cpp", FINDING)
    for stamp in "ab":
        project.write("build/stamp.hpp", f"// {stamp}\n{FINDING}")
        assert project.lint("src/two.cpp", "build/stamp.cpp") == (0, 1, 0)


def test_the_results_unused_for_longest_are_dropped(project: Project) -> None:
    for entry in project.cache.iterdir():
        os.utime(entry, (0, 0))
    for number in range(20_000):
        (project.cache / f"{number:064x}").touch()
    assert project.lint() == (2, 0, 0)
    assert len(list(project.cache.iterdir())) == 20_000
    assert project.lint() == (2, 0, 0)


def test_a_cache_that_cannot_be_written_does_no_harm(project: Project) -> None:
    project.cache = project.root / ".clang-tidy" / "cache"
    assert project.lint() == (0, 2, 0)
