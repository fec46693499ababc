"""shen_run: the example problems, its files, and what it says about mistakes."""

import math
import shlex

import numpy as np
from channel import WAVES
from harness import BIN, ROOT, ProgramTest, Results, command

EXAMPLES = ROOT / "examples_problems"
SAMPLES = ROOT / "tests/data/shen_run"
# `u = exp(-t) (1 + cos x) sin y` is a solution, and the file has checkpoints and profiles.
DECAY = f"shen_run {shlex.quote(str(SAMPLES / 'decay.toml'))}"


def example(name: str, *settings: str) -> str:
    flags = (f"--set={setting}" for setting in settings)
    return shlex.join(["shen_run", str(EXAMPLES / f"{name}.toml"), *flags])


def untimed(results: Results) -> Results:
    return {key: value for key, value in results.items() if key != "seconds_per_step"}


class RunTest(ProgramTest):
    def refuses(self, line: str, message: str) -> None:
        """Run alone, as mpirun takes a second to report a failure."""
        program, *arguments = shlex.split(line)
        done = self.execute([str(BIN / program), *arguments])
        self.assertEqual((done.returncode, done.stdout), (1, ""), line)
        self.assertIn(message, done.stderr, line)


class Examples(RunTest):
    def test_each_prints_what_its_comment_says(self) -> None:
        # For each file: the ranks, and each result with its tolerance.
        known: dict[str, tuple[int, dict[str, tuple[float, float]]]] = {
            "convection": (1, {"nusselt": (2.110260, 1e-6), "steps": (1000, 0)}),
            "onset": (3, {"lambda_real": (0, 1e-4), "lambda_imag": (0, 1e-8)}),
            "orr_sommerfeld": (
                1,
                {"lambda_real": (0.00373967, 1e-8), "lambda_imag": (-0.23752649, 1e-8)},
            ),
            "stokes_layer": (1, {"error": (0, 1e-6)}),
            "soliton": (1, {"mass": (4, 1e-12), "error": (0, 1e-7)}),
            "schroedinger": (1, {"norm": (2, 1e-8), "error": (0, 1e-7)}),
            "heated_slab": (3, {"flux": (0.75, 1e-13), "error": (0, 1e-12)}),
            "channel": (2, {key: (value, 1e-7 * value) for key, value in WAVES.items()}),
            "duct": (3, {"friction": (62.192225, 1e-6)}),
            "heated_cavity": (1, {"nusselt": (1.1178, 1e-4)}),
            "constant_flux": (3, {"force": (0.3, 1e-8), "bulk": (1, 1e-13)}),
        }
        self.assertEqual(set(known), {path.stem for path in EXAMPLES.glob("*.toml")})
        for name, (ranks, expected) in known.items():
            results = self.results(example(name), ranks)
            for key, (value, tolerance) in expected.items():
                self.assertAlmostEqual(results[key], value, delta=tolerance, msg=f"{name}: {key}")

        table = self.folder / "constant_flux.txt"
        self.assertEqual(table.read_text().splitlines()[1], "# y u.x u.y stress")
        y, *means = np.loadtxt(table, unpack=True)
        np.testing.assert_allclose(means, [1.5 * (1 - y**2), 0 * y, -0.3 * y], atol=1e-6)


class Checkpoints(RunTest):
    def assert_exact(self, results: Results) -> None:
        """Check the last state and the profiles of decay.toml."""
        self.assertLess(results["error"], 1e-5)
        self.assertEqual(results["steps"], 40)
        y, mean, square = np.loadtxt(self.folder / "decay.txt", unpack=True)
        times = np.linspace(0.2, 1, 9)
        weights = np.array([0.5, *[1] * 7, 0.5]) / 8
        np.testing.assert_allclose(mean, weights @ np.exp(-times) * np.sin(y), atol=1e-5)
        exact = 1.5 * weights @ np.exp(-2 * times) * np.sin(y) ** 2
        np.testing.assert_allclose(square, exact, atol=1e-5)

    def test_a_restart_continues_to_the_same_numbers(self) -> None:
        whole = self.results(DECAY)
        self.assert_exact(whole)
        files = [self.folder / "decay.npy", self.folder / "decay.txt"]
        saved, state = [file.read_bytes() for file in files], np.load(files[0])

        self.results(f"{DECAY} --set run.t_end=0.5 --set checkpoint.name=half")
        self.assertEqual(untimed(self.results(f"{DECAY} --set run.restart=half")), untimed(whole))
        self.assertEqual([file.read_bytes() for file in files], saved)
        files[1].unlink()
        self.assert_exact(self.results(f"{DECAY} --set run.restart=half.npy", ranks=3))
        np.testing.assert_allclose(np.load(files[0]), state, atol=1e-14)

    def test_a_run_that_fails_leaves_its_last_checkpoint(self) -> None:
        blowing_up = "--set 'equations=dt(u) - lap(u) = exp(2000*(t - 0.55))*u^2'"
        self.assert_refused(f"{DECAY} {blowing_up}", "u is not finite", ranks=2)
        self.refuses(f"{DECAY} --set run.restart=decay --set run.t_end=0.3", "is of t = 0.5")

    def test_the_stored_sample_restarts_only_its_own_problem(self) -> None:
        restart = f"{DECAY} --set run.restart={shlex.quote(str(SAMPLES / 'checkpoint-1.npy'))}"
        self.assert_exact(self.results(restart))
        other = shlex.quote(str(ROOT / "tests/data/fields/format_1.npy"))
        for flags, message in [
            ("--set axes.y.n=20", "shape"),
            ("--set axes.y.basis=chebyshev", "family"),
            ("--set fields.u=complex --set report={}", "it holds other fields"),
            ("--set profiles.mean.u=2*u", "it has other profiles"),
            (f"--set run.restart={other}", "not a checkpoint of shen_run"),
        ]:
            self.refuses(f"{restart} {flags}", message)

        self.results(f"{restart} --set profiles.mean.u=2*u --set profiles.start=1")
        y, doubled, _ = np.loadtxt(self.folder / "decay.txt", unpack=True)
        np.testing.assert_allclose(doubled, 2 / math.e * np.sin(y), atol=1e-5)


class Input(RunTest):
    def test_files_as_people_save_them(self) -> None:
        text = "# Wärme\n" + (EXAMPLES / "heated_slab.toml").read_text().replace("n = 8", "n = 8.0")
        for encoding, line_end in [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]:
            (self.folder / "my slab.toml").write_bytes(
                text.replace("\n", line_end).encode(encoding)
            )
            results = self.results("shen_run 'my slab.toml' --set parameters.Bi=1/4")
            self.assertAlmostEqual(results["flux"], 0.2, delta=1e-13, msg=encoding)

    def test_help_and_progress(self) -> None:
        self.assertIn("Usage:", self.printed([str(BIN / "shen_run"), "--help"]))
        done = self.execute([str(BIN / "shen_run"), str(SAMPLES / "decay.toml")])
        self.assertIn("(100%), step 40", done.stderr)
        self.assertRegex(done.stdout, r"^error = \d\.\d{14}e-\d+\nsteps = 40\nseconds_per_step = ")

    def test_one_rank_tells_the_mistake(self) -> None:
        (self.folder / "bad.toml").write_text('fields = { u = "scalar" }\nequations = [u]\n')
        for file, message in [("absent.toml", "cannot read it"), ("bad.toml", "line 2")]:
            done = self.execute(command(f"shen_run {file}", ranks=3))
            self.assertNotEqual(done.returncode, 0)
            self.assertEqual(done.stderr.count(message), 1, done.stderr)

    def test_mistakes_are_named(self) -> None:
        for flags, message in [
            ("--colour red", "unknown flag --colour"),
            ("--set run.dt", "expected KEY=VALUE"),
            ("--set run.tend=2", "unknown key run.tend; expected t_end, dt,"),
            ("--set parameters.rat=2", "parameters.rat, which nothing uses; the file has rate"),
            ("--set run.dt=-1", "run.dt is -1; expected a positive number"),
            ("--set run.dt=1e-300", "more than 1e12 steps"),
            ("--set run={}", "run.t_end is missing"),
            ("--set run.scheme=euler", "expected rk4, imex2,"),
            ("--set axes.x.n=7.5", "axes.x.n is 7.5; expected a positive whole number"),
            ("--set eigen.y=1", "unknown key eigen.y; expected x"),
            ("--set report.error=v", "report.error: "),
            ("--set checkpoint.name=nowhere/decay", "there is no folder"),
            ("--set output.name=decay", "[output] is not supported yet"),
            ("--set coordinates=cylindrical", "not supported yet"),
            ("--set axes.y.basis=laguerre", "laguerre is not supported yet"),
        ]:
            self.refuses(f"{DECAY} {flags}", message)
        self.assertEqual(list(self.folder.iterdir()), [])
