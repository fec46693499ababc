"""Run shen_bench over the cases of docs/performance.md, and print Markdown tables."""

import argparse
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt

TINY, SMALL, MEDIUM, CUBE, BIG = (f"{n},{n},{n}" for n in (16, 32, 64, 128, 256))

CHANNEL = Path(__file__).parent.parent / "examples_problems/channel.toml"

# Powers of two, factors of 3, 5 and 7, 2^n + 1, and primes.
SWEEP = [32, 33, 37, 48, 64, 65, 80, 96, 112, 127, 128, 129, 160, 192, 210, 243, 251, 256, 257, 320]
SWEEP += [343, 384, 509, 512, 513, 625, 768, 1021, 1024]


@dataclass
class Bench:
    """Runs the programs in one folder."""

    folder: Path
    repeats: int
    plot: Path

    def run(self, program: str, flags: str, ranks: int = 1) -> dict[str, str]:
        """Return what a program prints as `key = value`."""
        binding = ["--bind-to", "none"] if "--threads" in flags else []
        words = ["mpirun", *binding, "-n", str(ranks), str(self.folder / program), *flags.split()]
        done = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            sys.exit(f"failed: {' '.join(words)}")
        return dict(re.findall(r"^(\w+) = +(.*)$", done.stdout, re.MULTILINE))

    def times(self, flags: str, ranks: int = 1) -> tuple[float, float, float]:
        """Return shen's, the peer's (NaN if there is none) and memcpy's milliseconds."""
        found = self.run("shen_bench", f"{flags} --repeats {self.repeats}", ranks)
        return (
            float(found["shen_ms"]),
            float(found.get("peer_ms", "nan")),
            float(found["memcpy_ms"]),
        )


def row(*cells: object) -> None:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def transforms(bench: Bench) -> None:
    header("Case", "Grid", "Ranks", "shen, ms", "FFTW, ms", "Speed-up", "shen / memcpy")
    for case, grids, rank_counts in [
        ("channel", [SMALL, MEDIUM, CUBE, BIG], [1]),
        ("channel", [CUBE, BIG], [2]),
        ("lobatto", ["129,192,160"], [1]),
        ("periodic", [TINY, SMALL, MEDIUM, CUBE, BIG], [1]),
        ("periodic", [CUBE, BIG], [2]),
        ("nonlinear", [MEDIUM, CUBE], [1]),
        ("nonlinear", [CUBE], [2]),
    ]:
        for ranks in rank_counts:
            for grid in grids:
                ours, peer, copy = bench.times(f"--case {case} --n {grid}", ranks)
                row(
                    f"`{case}`", grid.replace(",", "x"), ranks, ours, peer, peer / ours, ours / copy
                )


def solves(bench: Bench) -> None:
    header("Case", "Grid", "shen, ms", "Against", "Its ms", "Ratio")
    for case, grid, against in [
        ("helmholtz", CUBE, "memcpy"),
        ("helmholtz", BIG, "memcpy"),
        ("biharmonic", CUBE, "memcpy"),
        ("biharmonic", BIG, "memcpy"),
        ("helmholtz --solver form", CUBE, "the direct solver"),
        ("biharmonic --solver form", CUBE, "the direct solver"),
        ("stokes", CUBE, "`helmholtz`"),
        ("stokes --rotation yes", CUBE, "`helmholtz`"),
        ("legendre", CUBE, "`channel`"),
        ("two_walls", "256,256", "forward + backward"),
        ("plan", BIG, "memcpy"),
        ("transpose", CUBE, "memcpy"),
    ]:
        ours, peer, copy = bench.times(f"--case {case} --n {grid}")
        other = copy if against == "memcpy" else peer
        row(f"`{case}`", grid.replace(",", "x"), ours, against, other, ours / other)


def differences(bench: Bench) -> None:
    header("Kind", "Speed-up, strided", "Speed-up, contiguous")
    for kind in (f"r{parity}dft{ends}" for parity in "eo" for ends in ("00", "10", "01", "11")):
        # These sizes give each kind a transform of 128 or 256 points.
        size = {"redft00": 129, "rodft00": 127}.get(kind, 128)
        flags = f"--case real_to_real --kind {kind} --n {size},{size},{size} --axis"
        times = [bench.times(f"{flags} {axis}") for axis in ("first", "last")]
        row(f"`{kind.upper()}`", *(peer / ours for ours, peer, _ in times))
    header("Case", "Grid", "shen, ms", "Thomas loop, ms", "shen / memcpy")
    ours, peer, copy = bench.times(f"--case tridiagonal --n {CUBE}")
    row("`tridiagonal`", CUBE.replace(",", "x"), ours, peer, ours / copy)


def layouts(bench: Bench) -> None:
    header("`channel` with", "Grid", "shen, ms", "FFTW in its own layout, ms")
    for flags, grid in [
        *((f"--wall {position}", CUBE) for position in ("first", "middle", "last")),
        ("--ghosts 1", CUBE),
        ("--storage split", CUBE),
        ("--precision single", CUBE),
        ("--threads 1", BIG),
        ("--threads 2", BIG),
    ]:
        row(f"`{flags}`", grid.replace(",", "x"), *bench.times(f"--n {grid} {flags}")[:2])


def step(bench: Bench) -> None:
    header("Step at 128x128x128", "ms", "Against", "Its ms", "Ratio")
    flags = f"--nx 128 --ny 128 --nz 128 --re 2800 --dt 0.001 --steps {bench.repeats}"
    program = 1e3 * float(bench.run("channel_f", flags)["seconds_per_step"])
    peer = bench.times(f"--n {CUBE}")[1]
    row("`channel_f`", program, "FFTW's `channel`", peer, program / peer)
    settings = [*(f"axes.{axis}.n=128" for axis in "xyz"), "parameters.Re=2800", "run.dt=0.001"]
    flags = " --set ".join([str(CHANNEL), *settings, f"run.t_end={bench.repeats / 1000}"])
    text = 1e3 * float(bench.run("shen_run", flags)["seconds_per_step"])
    row("`channel.toml`", text, "`channel_f`", program, text / program)


def sweep(bench: Bench) -> None:
    """Vary one axis at a time, with 48 points on the others, and plot FFTW's time over shen's."""
    header("Axis", "Least speed-up", "At size", "Greatest speed-up")
    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    for name, flags in [
        ("wall, Gauss", "--n {},48,48"),
        ("wall, Lobatto", "--case lobatto --n {},48,48"),
        ("Fourier", "--n 48,{},48"),
        ("real Fourier", "--n 48,48,{}"),
    ]:
        gains = [peer / ours for ours, peer, _ in (bench.times(flags.format(n)) for n in SWEEP)]
        row(name, min(gains), SWEEP[gains.index(min(gains))], max(gains))
        axes.plot(SWEEP, gains, ".-", linewidth=0.8, label=name)
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set(xlabel="size of the axis", ylabel="FFTW's time / shen's time", ylim=(0, None))
    axes.legend(ncols=4)
    figure.savefig(bench.plot, dpi=110)


def main() -> None:
    tables: list[Callable[[Bench], None]] = [transforms, solves, differences, layouts, step, sweep]
    by_name = {table.__name__: table for table in tables}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"{', '.join(by_name)} (default: all but sweep)")
    parser.add_argument("--bin", type=Path, default=Path("build/bin"), help="the programs' folder")
    parser.add_argument("--repeats", type=int, default=15, help="timings behind each median")
    parser.add_argument("--plot", type=Path, default=Path("build/sweep.png"), help="sweep's plot")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(by_name):
        parser.error(f"unknown table: {', '.join(sorted(unknown))}")

    bench = Bench(arguments.bin, arguments.repeats, arguments.plot)
    first = bench.run("shen_bench", "--n 8,8,8 --repeats 1")
    print(f"shen with {first['simd']}, against {first['peer']}; medians of {bench.repeats}.")
    for table in [by_name[name] for name in arguments.tables] or tables[:-1]:
        table(bench)


if __name__ == "__main__":
    main()
