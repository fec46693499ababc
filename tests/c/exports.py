"""Checks that a shared library exports the functions of the ABI baseline, and nothing else."""

import subprocess
import sys
from pathlib import Path


def main(nm: str, library: str, baseline: str) -> None:
    listing = subprocess.run(
        [nm, "-D", "--defined-only", library], check=True, capture_output=True, text=True
    )
    exported = {line.split()[-1] for line in listing.stdout.splitlines()}
    facts = [line.split() for line in Path(baseline).read_text().splitlines()]
    promised = {fact[1] for fact in facts if fact[0] == "function"}
    if exported != promised or not all(name.startswith("shen_") for name in exported):
        sys.exit(f"missing: {sorted(promised - exported)}\nextra: {sorted(exported - promised)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
