#!/usr/bin/env python3
"""Draw saved fields, or the profiles of a channel run. Needs NumPy and Matplotlib."""

import argparse
import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

Array = NDArray[Any]
MARKER = b"\nshen field\n"


@dataclass
class Field:
    """Values, with the name and the points of each axis."""

    values: Array
    grid: dict[str, Array]


def points(basis: dict[str, Any]) -> Array:
    """Return the grid of a basis, as a file's record describes it."""
    n, (low, high) = basis["points"], basis["domain"]
    gauss = basis["quadrature"] == "gauss"
    if basis["family"] == "chebyshev":
        unit = np.cos(np.pi * ((np.arange(n) + 0.5) / n if gauss else np.linspace(0, 1, n)))
    elif basis["family"] == "legendre" and gauss:
        unit = np.polynomial.legendre.leggauss(n)[0][::-1]
    elif basis["family"] == "legendre":
        unit = np.r_[1, np.polynomial.Legendre.basis(n - 1).deriv().roots()[::-1], -1]
    else:
        unit = np.linspace(-1, 1, n, endpoint=False)
    return np.asarray(low + (high - low) * (unit + 1) / 2)


def load(path: Path, component: int) -> Field:
    """Read one component of a field file."""
    values = np.load(path, mmap_mode="r")
    with path.open("rb") as file:
        file.seek(values.offset + values.nbytes)
        tail = file.read()
    if not tail.startswith(MARKER):
        raise ValueError(f"{path} was not written by shen: it has no record of its grid")
    record = json.loads(tail[len(MARKER) :])
    if record["side"] != "physical":
        raise ValueError(f"{path} holds coefficients, not values on a grid")
    if values.ndim == len(record["axes"]):
        values = values[..., np.newaxis]
    if not 0 <= component < values.shape[-1]:
        raise ValueError(f"{path} has components 0 to {values.shape[-1] - 1}, not {component}")
    grids = map(points, record["bases"][min(component, len(record["bases"]) - 1)])
    return Field(values[..., component], dict(zip(record["axes"], grids, strict=True)))


def cut(field: Field, where: str) -> tuple[Field, str]:
    """Return the grid plane nearest to `where`, such as y=0.5, and its true position."""
    name, _, position = where.partition("=")
    if name not in field.grid or not position:
        raise ValueError(f"--at is '{where}'; expected one of {', '.join(field.grid)}, =, a number")
    index = int(np.argmin(abs(field.grid[name] - float(position))))
    values = np.take(field.values, index, axis=list(field.grid).index(name))
    rest = {axis: grid for axis, grid in field.grid.items() if axis != name}
    return Field(values, rest), f"{name} = {field.grid[name][index]:.3g}"


def draw(axes: Axes, field: Field, levels: list[float] | None) -> None:
    """Draw the real part of a line or a plane."""
    if len(field.grid) > 2:
        raise ValueError("the field has more than two axes; choose a plane with --at")
    names, grids, values = list(field.grid), list(field.grid.values()), field.values.real
    axes.set_xlabel(names[0])
    if len(names) == 1:
        axes.plot(grids[0], values)
        return
    axes.set(ylabel=names[1], aspect="equal")
    if levels:
        axes.contour(*grids, values.T, sorted(levels), colors="black", linewidths=0.7)
    else:
        mesh = axes.pcolormesh(*grids, values.T, shading="gouraud", cmap="RdBu_r")
        plt.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.025, 1)))


def plot_fields(arguments: argparse.Namespace) -> Figure:
    panels: list[tuple[Field, str]] = []
    for path in arguments.files:
        field = load(path, arguments.component)
        panels += [cut(field, where) for where in arguments.at] or [(field, path.stem)]
    columns = min(arguments.columns, len(panels))
    rows = -(-len(panels) // columns)
    figure = plt.figure(figsize=(9 if columns > 1 else 7, 4 * rows), layout="compressed")
    for position, (field, title) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, position)
        axes.set_title(title, parse_math=False)
        draw(axes, field, arguments.levels)
    return figure


@dataclass
class Profiles:
    """Statistics in wall units, from a wall (0) to the centre (1)."""

    re_tau: float
    distance: Array
    mean: Array
    stresses: dict[str, Array]


def stresses_of(uu: Array, vv: Array, ww: Array, uv: Array) -> dict[str, Array]:
    rms = {"u_rms": uu, "v_rms": vv, "w_rms": ww}
    return {name: np.sqrt(abs(square)) for name, square in rms.items()} | {"minus_uv": -uv}


def our_profiles(path: Path) -> Profiles:
    """Read channel_f's profiles, and average the two halves of the channel."""
    header = dict(re.findall(r"^# (\w+) = *(\S+)", path.read_text(), re.MULTILINE))
    if "u_tau" not in header:
        raise ValueError(f"{path} is not a profiles file of channel_f")
    u_tau, table = float(header["u_tau"]), np.loadtxt(path, usecols=range(6))
    folded = (table[::-1] + table * [-1, 1, 1, 1, 1, -1])[: (len(table) + 1) // 2] / 2
    y, mean, *squares = folded.T
    stresses = stresses_of(*(square / u_tau**2 for square in squares))
    return Profiles(u_tau / float(header["nu"]), 1 + y, mean / u_tau, stresses)


def published_profiles(folder: Path) -> Profiles:
    """Read the files of Moser, Kim and Mansour."""
    distance, plus, mean = np.loadtxt(folder / "chan180.means").T[:3]
    squares = np.loadtxt(folder / "chan180.reystress").T[2:6]
    return Profiles(plus[-1] / distance[-1], distance, mean, stresses_of(*squares))


def compare(ours: Profiles, theirs: Profiles) -> None:
    """Print the largest relative difference of the mean, at equal y/h, and those of the peaks."""
    their_mean = np.interp(ours.distance, theirs.distance, theirs.mean)
    print(f"mean_difference = {np.max(abs(ours.mean / their_mean - 1)):.4f}")
    for name, values in ours.stresses.items():
        print(f"{name}_difference = {values.max() / theirs.stresses[name].max() - 1:+.4f}")


def plot_profiles(arguments: argparse.Namespace) -> Figure:
    ours = our_profiles(arguments.file)
    print(f"re_tau = {ours.re_tau:.2f}\ncentre_velocity = {ours.mean[-1]:.3f}")
    for name, values in ours.stresses.items():
        print(f"{name}_peak = {values.max():.3f}")
    runs = [(ours, "-", "channel_f")]
    if arguments.reference:
        runs.append((published_profiles(arguments.reference), ".", "Moser, Kim and Mansour (1999)"))
        compare(ours, runs[1][0])

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    labels = ["$u^+_{rms}$", "$v^+_{rms}$", "$w^+_{rms}$", r"$-\overline{uv}^+$"]
    for run, style, source in runs:
        plus = run.re_tau * run.distance
        left.plot(plus, run.mean, f"C0{style}", label=source)
        for index, values in enumerate(run.stresses.values()):
            right.plot(plus, values, f"C{index}{style}", label=labels[index] if run is ours else "")
    left.set(xscale="log", xlim=(0.5, None), xlabel="$y^+$", ylabel="$U^+$")
    right.set(xlabel="$y^+$", xlim=(0, None), ylim=(0, None))
    left.legend()
    right.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="{field,profiles}")
    field = commands.add_parser("field", help="the real part of .npy fields, a panel each")
    field.add_argument("files", nargs="+", type=Path)
    field.add_argument("--at", action="append", default=[], help="a plane, as y=0.5; repeatable")
    field.add_argument("--component", type=int, default=0, help="counting from 0")
    field.add_argument("--columns", type=int, choices=range(1, 5), default=2)
    field.add_argument(
        "--levels",
        type=lambda text: [float(word) for word in text.split(",")],
        help="draw contours instead of colours, as --levels=-0.1,0,0.1",
    )
    field.set_defaults(plot=plot_fields)
    profiles = commands.add_parser("profiles", help="channel_f's statistics, in wall units")
    profiles.add_argument("file", type=Path)
    profiles.add_argument("--reference", type=Path, help="folder of chan180.{means,reystress}")
    profiles.set_defaults(plot=plot_profiles)
    for command in (field, profiles):
        command.add_argument("--output", type=Path, default=Path("plot.png"))
    arguments = parser.parse_args()
    try:
        arguments.plot(arguments).savefig(arguments.output, dpi=90, bbox_inches="tight")
    except (OSError, ValueError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
