#!/usr/bin/env python3
"""Check the Fortran that users compile, with their own compilers and flags.

Every procedure of the library must be `recursive`: else -fno-automatic, and by default some
compilers, make its variables static, and threads overwrite them. Under that flag gfortran also
leaves the allocatable scalars of a recursive procedure uninitialised. Neither the library nor the
examples may use the parts of Fortran 2018 that compilers in use lack and that can be avoided.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OPENING = re.compile(r"(?!end\b)[^'\"]*\b(function|subroutine) +\w+ *(\(|$)")
AVOIDED = {
    r"implicit none *\(": "nvfortran lacks this form of `implicit none`",
    r"\bstop\b.*\bquiet *=": "gfortran 11 lacks `quiet=`",
    r"^import *(,|none|all)": "gfortran 11 lacks this form of `import`",
}


def faults(path: Path, in_library: bool) -> Iterator[tuple[int, str]]:
    """Yield the line and the description of each fault in a file."""
    text, interfaces, in_procedure = path.read_text(encoding="utf-8"), 0, False
    for number, line in enumerate(text.splitlines(), start=1):
        code = line.split("!")[0].strip().lower()
        interfaces += bool(re.match(r"(abstract +)?interface\b", code))
        interfaces -= bool(re.match(r"end *interface\b", code))
        is_procedure = not interfaces and OPENING.match(code)
        if in_library and is_procedure and not re.search(r"\brecursive\b", code):
            yield number, "the procedure is not recursive"
        in_procedure |= bool(is_procedure)
        scalar = re.match(r"(?!.*intent).*\ballocatable\b.*:: *(?:.*, *)?(\w+) *(,|$)", code)
        if in_library and in_procedure and scalar and f"function {scalar[1]}(" not in text:
            yield number, "-fno-automatic breaks an allocatable scalar as a local or named result"
        yield from ((number, why) for pattern, why in AVOIDED.items() if re.search(pattern, code))


def main() -> int:
    """Report each fault, and return the exit status."""
    found = [
        f"{path.relative_to(ROOT)}:{number}: {why}"
        for folder, in_library in [("bindings/fortran", True), ("examples_fortran", False)]
        for path in sorted((ROOT / folder).rglob("*.[fF]90"))
        for number, why in faults(path, in_library)
    ]
    print(*found, f"Fortran sources: {len(found)} faults", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
