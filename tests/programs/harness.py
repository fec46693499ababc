"""Runs the built programs under MPI, in a scratch folder, and reads their results."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ["SHEN_BIN"])
HAVE_FORTRAN = os.environ["SHEN_FORTRAN"] == "1"

Results = dict[str, float]


def command(line: str, ranks: int = 1) -> list[str]:
    """Return the command that runs a program's command line on some ranks."""
    program, *arguments = shlex.split(line)
    return [os.environ["SHEN_MPIEXEC"], "-n", str(ranks), str(BIN / program), *arguments]


class ProgramTest(unittest.TestCase):
    """A test with a scratch folder of its own, in which programs run."""

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def execute(self, words: list[str]) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            words,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=600,
        )

    def printed(self, words: list[str]) -> str:
        """Return the output of a command that must succeed."""
        done = self.execute(words)
        self.assertEqual(done.returncode, 0, f"{words}\n{done.stdout}{done.stderr}")
        return done.stdout

    def results(self, line: str, ranks: int = 1) -> Results:
        """Return the numbers that a program prints as `key = value`."""
        text = self.printed(command(line, ranks))
        pairs = re.findall(r"^(\w+) = +([-+]?\d[\d.eE+-]*)$", text, re.MULTILINE)
        return {key: float(value) for key, value in pairs}

    def assert_refused(self, line: str, message: str, ranks: int = 1) -> None:
        done = self.execute(command(line, ranks))
        self.assertNotEqual(done.returncode, 0, line)
        self.assertIn(message, done.stderr, line)

    def assert_close(self, results: Results, expected: Results, relative: float) -> None:
        for key, value in expected.items():
            self.assertAlmostEqual(results[key], value, delta=relative * abs(value), msg=key)

    def assert_plots(self, arguments: str) -> None:
        """Check that scripts/plot.py makes a picture."""
        script = [sys.executable, str(ROOT / "scripts/plot.py")]
        self.printed([*script, *arguments.split(), "--output", "picture.png"])
        self.assertEqual((self.folder / "picture.png").read_bytes()[:4], b"\x89PNG")
