"""Time a step of shen_run and of Dedalus on the same problems, and print a Markdown table.

`scripts/bench.sh dedalus` installs Dedalus and runs this. Both sides have one rank, the same
equations, modes, 3/2 padding and step, and schemes with as many stages. They take turns, and each
turn must give the same numbers on both. Neither is timed while it plans.
"""

import argparse
import logging
import math
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Dedalus is fastest with one thread, which must be set before NumPy loads.
os.environ["OMP_NUM_THREADS"] = os.environ["NUMEXPR_MAX_THREADS"] = "1"

import dedalus.public as d3  # noqa: E402
import numpy as np  # noqa: E402

PROBLEMS = Path(__file__).resolve().parent.parent / "examples_problems"
WARM_UP = 10
AGREEMENT = 1e-6

# A solver of Dedalus, and a function that gives the number to compare.
Peer = tuple[Any, Callable[[], float]]


def mean(expression: Any) -> float:
    return float(d3.Average(expression).evaluate()["g"].item())


def convection(scheme: Any) -> Peer:
    """Return convection.toml at 256 x 64, in the first-order form that Dedalus's manual advises."""
    k = 3.117
    coordinates = d3.CartesianCoordinates("x", "y")
    ranks = d3.Distributor(coordinates, dtype=np.float64)
    along = d3.RealFourier(coordinates["x"], size=256, bounds=(0, 2 * math.pi / k), dealias=3 / 2)
    across = d3.ChebyshevT(coordinates["y"], size=64, bounds=(0, 1), dealias=3 / 2)
    u = ranks.VectorField(coordinates, bases=(along, across))
    p, heat = (ranks.Field(bases=(along, across)) for _ in range(2))
    tau_u = [ranks.VectorField(coordinates, bases=along) for _ in range(2)]
    tau_heat = [ranks.Field(bases=along) for _ in range(2)]
    tau_p = ranks.Field()
    up = coordinates.unit_vector_fields(ranks)[1]

    def lift(tau: Any) -> Any:
        return d3.Lift(tau, across.derivative_basis(1), -1)

    names = {
        "u": u,
        "p": p,
        "T": heat,
        "grad_u": d3.grad(u) + up * lift(tau_u[0]),
        "grad_T": d3.grad(heat) + up * lift(tau_heat[0]),
        "lift_u": lift(tau_u[1]),
        "lift_T": lift(tau_heat[1]),
        "tau_p": tau_p,
        "up": up,
        "Ra": 5000,
        "Pr": 0.71,
    }
    problem = d3.IVP([p, heat, u, tau_p, *tau_heat, *tau_u], namespace=names)
    for equation in [
        "trace(grad_u) + tau_p = 0",
        "dt(T) - div(grad_T) + lift_T = -u@grad(T)",
        "dt(u) - Pr*div(grad_u) + grad(p) - Ra*Pr*T*up + lift_u = div(skew(u))*skew(u)",
        *("T(y=0) = 1", "u(y=0) = 0", "T(y=1) = 0", "u(y=1) = 0", "integ(p) = 0"),
    ]:
        problem.add_equation(equation)
    x, y = ranks.local_grids(along, across)
    heat["g"] = 1 - y + 0.3 * np.sin(math.pi * y) * np.cos(k * x)
    return problem.build_solver(scheme), lambda: mean(u @ up * heat)


def soliton(scheme: Any) -> Peer:
    """Return soliton.toml."""
    coordinate = d3.Coordinate("x")
    ranks = d3.Distributor(coordinate, dtype=np.float64)
    basis = d3.RealFourier(coordinate, size=512, bounds=(-20, 20), dealias=3 / 2)
    u, wave = (ranks.Field(bases=basis) for _ in range(2))
    problem = d3.IVP([u], namespace={"u": u, "dx": lambda f: d3.Differentiate(f, coordinate)})
    problem.add_equation("dt(u) + dx(dx(dx(u))) = -3*dx(u*u)")
    x = ranks.local_grid(basis)
    u["g"], wave["g"] = 2 / np.cosh(x) ** 2, np.sin(math.pi * x / 4)
    return problem.build_solver(scheme), lambda: mean(u * wave)


@dataclass
class Case:
    """One problem, with the settings that make its file equal to the peer's."""

    title: str
    peer: Callable[[Any], Peer]
    dt: float
    steps: int
    settings: list[str]
    schemes: dict[str, str]


CASES = [
    Case(
        "Convection, 256x64",
        convection,
        dt=2e-4,
        steps=100,
        settings=[
            "axes.x.n=256",
            "axes.y.n=64",
            "start.T=1 - y + 0.3*sin(pi*y)*cos(k*x)",
            "report.compared=mean(u.y*T)",
        ],
        schemes={"imex2": "RK222", "imex3": "RK443"},
    ),
    Case(
        "Soliton, 512",
        soliton,
        dt=2e-4,
        steps=1000,
        settings=["report.compared=mean(u*sin(pi*x/4))"],
        schemes={"imex2": "RK222", "imex3": "RK443", "etdrk4": "RK443"},
    ),
]


def run_shen(program: Path, case: Case, scheme: str) -> tuple[float, float]:
    """Return the seconds of a step, and the number to compare."""
    end = (WARM_UP + case.steps) * case.dt
    settings = [
        *case.settings,
        f"run.scheme={scheme}",
        f"run.dt={case.dt}",
        f"run.t_end={end:.12g}",
    ]
    file = PROBLEMS / f"{case.peer.__name__}.toml"
    words = [str(program), str(file), *(f"--set={setting}" for setting in settings)]
    # This process has started MPI, whose variables would make the program try to join it.
    clean = {name: value for name, value in os.environ.items() if not name.startswith("PMIX_")}
    done = subprocess.run(words, capture_output=True, text=True, env=clean, check=False)
    if done.returncode:
        sys.exit(f"failed: {' '.join(words)}\n{done.stderr}")
    found = dict(re.findall(r"^(\w+) = (.*)$", done.stdout, re.MULTILINE))
    return float(found["seconds_per_step"]), float(found["compared"])


def run_dedalus(case: Case, scheme: str) -> tuple[float, float]:
    """Return the same for Dedalus."""
    solver, compared = case.peer(getattr(d3, scheme))
    for _ in range(WARM_UP):
        solver.step(case.dt)
    start = time.perf_counter()
    for _ in range(case.steps):
        solver.step(case.dt)
    return (time.perf_counter() - start) / case.steps, compared()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=Path("build/bin"), help="the programs' folder")
    parser.add_argument("--repeats", type=int, default=3, help="turns behind each median")
    arguments = parser.parse_args()
    logging.disable(logging.INFO)

    print("| Problem | Schemes | shen, ms | Dedalus, ms | Speed-up | Difference |")
    print("|---|---|---|---|---|---|")
    for case in CASES:
        for ours, theirs in case.schemes.items():
            turns = [
                (*run_shen(arguments.bin / "shen_run", case, ours), *run_dedalus(case, theirs))
                for _ in range(arguments.repeats)
            ]
            difference = max(abs(value / expected - 1) for _, value, _, expected in turns)
            if not difference < AGREEMENT:
                sys.exit(f"{case.title}: {ours} and {theirs} disagree: {turns}")
            own, peer = (1e3 * statistics.median(turn[i] for turn in turns) for i in (0, 2))
            print(
                f"| {case.title} | `{ours}`, {theirs} | {own:.3g} | {peer:.3g} "
                f"| {peer / own:.3g} | {difference:.0e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
