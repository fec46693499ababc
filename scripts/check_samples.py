#!/usr/bin/env python3
"""Check that every code sample in the README and docs/ is an excerpt of a compiled file.

A sample is a fenced block in C, C++, Fortran, Rust or CMake. Its lines must stand, in order and
next to each other, in one source file of that language. Spacing and blank lines do not count. A
line of `...`, alone or as a comment, stands for any number of lines.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ["benches", "bindings", "examples_c", "examples_fortran", "include", "src", "tests"]
SOURCES = {
    "c": ["*.c", "*.h"],
    "cpp": ["*.cpp"],
    "fortran": ["*.f90", "*.F90", "*.f", "*.inc"],
    "rust": ["*.rs"],
    "cmake": ["CMakeLists.txt", "*.cmake"],
}
FENCE = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
ELLIPSIS = re.compile(r"^ *(?:!|//|/\*|#)? *\.\.\. *(?:\*/)? *$", re.MULTILINE)


def normalised(text: str) -> str:
    """Return the non-blank lines, with single spaces, between two newlines."""
    lines = (" ".join(line.split()) for line in text.splitlines())
    return "".join(f"\n{line}" for line in lines if line) + "\n"


def is_excerpt(sample: str, source: str) -> bool:
    """Tell whether the pieces of a sample stand in a normalised source, in order."""
    position = 0
    for piece in map(normalised, ELLIPSIS.split(sample)):
        position = source.find(piece, position)
        if position < 0:
            return False
        position += len(piece) - 1
    return True


def sources(language: str) -> Iterator[str]:
    """Yield the normalised text of each file in a language."""
    for folder in FOLDERS:
        for pattern in SOURCES[language]:
            for path in (ROOT / folder).rglob(pattern):
                yield normalised(path.read_text(encoding="utf-8"))


def main() -> int:
    """Report each stray sample, and return the exit status."""
    texts = {language: list(sources(language)) for language in SOURCES}
    samples = strays = 0
    for page in sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")]):
        text = page.read_text(encoding="utf-8")
        for block in FENCE.finditer(text):
            language, sample = block.groups()
            if language not in texts:
                continue
            samples += 1
            if not any(is_excerpt(sample, source) for source in texts[language]):
                strays += 1
                line = text.count("\n", 0, block.start()) + 1
                print(f"{page.relative_to(ROOT)}:{line}: no {language} file holds this sample")
    print(f"samples: {samples - strays} passed, {strays} failed")
    return 1 if strays else 0


if __name__ == "__main__":
    sys.exit(main())
