"""channel_f: its answers, its input, its files and its restarts."""

import math
import shlex
import signal
import subprocess
import time

import numpy as np
from harness import BIN, ROOT, ProgramTest, Results, command
from numpy.typing import NDArray

MEANS = ("uu", "vv", "ww", "bulk")
SAVED = ROOT / "tests/data/channel/checkpoint-1.npy"


def case(name: str) -> str:
    return "channel_f " + shlex.quote(str(ROOT / f"examples_fortran/channel/cases/{name}.nml"))


def means(results: Results) -> Results:
    return {key: results[key] for key in MEANS}


# shenfun's solver on the `waves` case, at t = 1.
WAVES = {"uu": 0.5379052932, "vv": 8.074840e-3, "ww": 5.169513e-3, "bulk": 0.6666503334}


class Waves(ProgramTest):
    def test_equals_shenfun(self) -> None:
        for flags, ranks in [
            ("", 1),
            ("", 4),
            ("--scheme third_order --dealias-y true", 2),
            ("--frame-speed 0.5", 1),
        ]:
            results = self.results(f"{case('waves')} {flags}", ranks)
            self.assert_close(results, WAVES, 1e-6)
            self.assertLess(results["divergence"], 1e-13)


class Growth(ProgramTest):
    def test_equals_linear_theory(self) -> None:
        results = self.results(case("orr_sommerfeld"), ranks=2)
        self.assert_close(results, {"growth_rate": 0.00266441037}, 1e-4)


class Control(ProgramTest):
    def test_constant_flux(self) -> None:
        results = self.results("channel_f --forcing flux --bulk 0.9 --amplitude 0.3 --steps 50", 3)
        self.assertAlmostEqual(results["bulk"], 0.9, delta=1e-13)

    def test_laminar_flow_is_steady_under_either_forcing(self) -> None:
        laminar = {"uu": 8 / 15, "bulk": 2 / 3, "re_tau": math.sqrt(200)}
        for forcing in ("pressure", "flux"):
            results = self.results(f"channel_f --forcing {forcing} --amplitude 0 --dt 0.05")
            self.assert_close(results, laminar, 1e-12)

    def test_a_pressure_gradient_drives_its_parabola(self) -> None:
        flags = "--amplitude 0 --bulk 2 --pressure-gradient -0.06 --steps 5"
        self.assert_close(self.results(f"channel_f {flags}"), {"bulk": 2, "uu": 4.8}, 1e-12)

    def test_noise_is_the_same_on_any_grid_and_ranks(self) -> None:
        run = "channel_f --initial noise --amplitude 0.3 --bulk 0 --t-end 0"
        first = self.results(f"{run} --ny 16")
        self.assertAlmostEqual(first["uu"] + first["vv"] + first["ww"], 0.09, delta=1e-14)
        other = self.results(f"{run} --nx 20 --ny 21 --nz 18", ranks=3)
        self.assert_close(other, {key: first[key] for key in ("uu", "vv", "ww")}, 1e-12)

    def test_the_clock_ends_a_run_with_a_checkpoint(self) -> None:
        results = self.results("channel_f --t-end 1e9 --max-seconds 0.05 --output run", ranks=2)
        resumed = self.results("channel_f --restart run.checkpoint.npy --t-end 0")
        self.assertEqual(resumed["t"], results["t"])

    def test_cfl_sets_the_step(self) -> None:
        results = self.results("channel_f --amplitude 0 --ny 33 --cfl 0.5 --dt 9 --steps 3")
        self.assert_close(results, {"t": 3 * 0.5 * (2 * math.pi / 16)}, 1e-12)

    def test_blowing_up_stops_the_run_and_spares_the_checkpoint(self) -> None:
        self.results("channel_f --steps 1 --output run")
        before = (self.folder / "run.checkpoint.npy").read_bytes()
        line = "channel_f --re 1e5 --amplitude 2 --dt 1 --t-end 1000 --output run"
        self.assert_refused(line, "blew up", ranks=2)
        self.assertEqual((self.folder / "run.checkpoint.npy").read_bytes(), before)


class WallsAndScalar(ProgramTest):
    LAMINAR = "channel_f --nx 4 --nz 1 --ny 32 --amplitude 0 --pressure-gradient 0 --bulk 0"
    Y = np.cos(np.pi * (np.arange(32) + 0.5) / 32)
    # The modes of the heat equation between the walls, as sin(K (y + 1)).
    K = np.pi / 2 * np.arange(1, 4000)[:, None]

    def last_snapshot(self, line: str, t_end: float, ranks: int = 1) -> NDArray[np.float64]:
        """Return the fields at the end of a run, indexed by x, z, y and component."""
        self.results(f"{line} --t-end {t_end} --snapshot-interval {t_end} --output end", ranks)
        return np.asarray(np.load(max(self.folder.glob("end.0*.npy"))))

    def test_couette_poiseuille_flow_is_steady_under_either_forcing(self) -> None:
        """With u = 1 - y^2 + 3y, the slopes at the walls are 5 and 1."""
        for forcing in ("pressure", "flux"):
            flags = f"--wall-speed 3 --forcing {forcing} --amplitude 0 --dt 0.01 --steps 20"
            exact = {"uu": 8 / 15 + 3, "bulk": 2 / 3, "re_tau": math.sqrt(300)}
            self.assert_close(self.results(f"channel_f {flags}", 2), exact, 1e-12)

    def test_walls_that_start_to_slide_drag_the_fluid_along(self) -> None:
        self.results(f"{self.LAMINAR} --t-end 0 --output rest")
        resume = f"{self.LAMINAR} --restart rest.checkpoint.npy --re 10 --wall-speed 2"
        u = self.last_snapshot(f"{resume} --scheme third_order --dt 0.005", 1)[0, 0, :, 0]
        k = self.K[1::2]
        exact = 2 * self.Y + np.sum(4 / k * np.exp(-(k**2) / 10) * np.sin(k * (self.Y + 1)), 0)
        np.testing.assert_allclose(u, exact, atol=1e-5)

    def test_oscillating_walls_make_stokes_layers(self) -> None:
        nu, omega, t, k = 0.1, 2 * np.pi / 0.8, 1.0, self.K[::2]
        decay = np.sqrt(1j * omega / nu)
        layers = np.imag(np.exp(1j * omega * t) * np.cosh(decay * self.Y) / np.cosh(decay))
        rates = nu * k**2
        start = 2 / k * omega * rates / (omega**2 + rates**2) * np.exp(-rates * t)
        exact = 0.5 * (layers + np.sum(start * np.sin(k * (self.Y + 1)), 0))
        run = f"{self.LAMINAR} --re 10 --oscillation-speed 0.5 --oscillation-period 0.8 --dt 0.002"
        for scheme, ranks in [("low_storage", 1), ("third_order", 2)]:
            w = self.last_snapshot(f"{run} --scheme {scheme}", t, ranks)[0, 0, :, 2]
            np.testing.assert_allclose(w, exact, atol=1e-5)

    def test_a_source_heats_the_fluid(self) -> None:
        flags = "--re 10 --prandtl 0.5 --scalar-at-walls 2 --scalar-source 3 --dt 0.005"
        c = self.last_snapshot(f"{self.LAMINAR} {flags}", 1)[0, 0, :, 3]
        kappa, k = 0.2, self.K[::2]
        modes = 3 * 2 / k * -np.expm1(-kappa * k**2) / (kappa * k**2) * np.sin(k * (self.Y + 1))
        np.testing.assert_allclose(c, 2 * self.Y + modes.sum(0), atol=1e-5)

    def test_rolls_carry_the_scalar_as_they_do_momentum(self) -> None:
        """Where nothing varies along x, u and c obey one equation if the Prandtl number is 1."""
        fields = self.last_snapshot(f"{case('couette')} --sample-every 100", 2, ranks=3)
        self.assertGreater(np.abs(fields[..., 3] - self.Y).max(), 0.1)
        np.testing.assert_allclose(fields[..., 3], fields[..., 0], atol=1e-12)
        profiles = np.loadtxt(self.folder / "end.profiles.txt")
        np.testing.assert_allclose(profiles[:, 6:], profiles[:, [1, 2, 5]], atol=1e-12)
        self.assert_plots("profiles end.profiles.txt")

    def test_a_moving_frame_only_shifts_the_scalar(self) -> None:
        run = "channel_f --ny 16 --nz 8 --amplitude 0.01 --dt 0.01 --prandtl 2"
        still = self.last_snapshot(run, 0.2)
        moving = self.last_snapshot(f"{run} --frame-speed {2 * math.pi / 16 / 0.2}", 0.2)
        np.testing.assert_allclose(np.roll(moving, 1, axis=0), still, atol=1e-6)

    def test_restarts(self) -> None:
        run = "channel_f --nx 8 --ny 16 --nz 8 --wall-speed 0.3 --oscillation-speed 0.2 --prandtl 2"
        whole = self.results(f"{run} --steps 20 --output whole")
        self.results(f"{run} --steps 10 --output half")
        self.results(f"{run} --steps 10 --restart half.checkpoint.npy --output rest")
        files = [self.folder / f"{name}.checkpoint.npy" for name in ("whole", "rest")]
        self.assertEqual(files[0].read_bytes(), files[1].read_bytes())
        # The sample of format 2 is the first half of this run.
        sample = shlex.quote(str(SAVED.with_name("checkpoint-2.npy")))
        resumed = self.results(f"{run} --steps 10 --restart {sample}", 2)
        self.assert_close(resumed, {key: whole[key] for key in (*MEANS, "cc")}, 1e-12)
        self.assert_refused(f"channel_f --restart {sample}", "has a scalar")
        # A scalar that joins a flow starts as a straight line, and does not change the flow.
        resume = f"{case('waves')} --restart {shlex.quote(str(SAVED))} --prandtl 1"
        self.assert_close(self.results(f"{resume} --t-end 0"), {"cc": 1 / 3}, 1e-12)
        self.assert_close(self.results(resume), WAVES, 1e-6)


class CaseFile(ProgramTest):
    TEXT = "! a case\n&Channel NX = 8, re=5d1 ! Re\n initial = 'noise'\n t_end = 0.01 /\n"

    def write(self, text: str, encoding: str = "utf-8") -> str:
        (self.folder / "case.nml").write_bytes(text.encode(encoding))
        return "channel_f case.nml"

    def test_means_what_the_flags_mean_however_it_is_saved(self) -> None:
        expected = means(self.results("channel_f --nx 8 --re 50 --initial noise --t-end 0.01"))
        for text in (self.TEXT, "\ufeff" + self.TEXT.replace("\n", "\r\n"), self.TEXT.rstrip()):
            self.assertEqual(means(self.results(self.write(text))), expected)

    def test_utf16_keeps_every_character(self) -> None:
        name = "d\u00e9\u6d41\U0001f30a"
        text = self.TEXT.replace("t_end", f"output = '{name}' t_end")
        expected = means(self.results(self.write(self.TEXT)))
        for mark, encoding in [("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be"), ("", "utf-16-le")]:
            self.assertEqual(means(self.results(self.write(mark + text, encoding))), expected)
            (self.folder / f"{name}.checkpoint.npy").unlink()

    def test_flags_win(self) -> None:
        self.assert_close(
            self.results(self.write(self.TEXT) + " --t_end 0.004"), {"t": 0.004}, 1e-12
        )

    def test_mistakes_are_named(self) -> None:
        for items, message in [
            ("nx = 8\n amplitdue = 1 /", "line 2: unknown key 'amplitdue'"),
            ("nx = 8.5 /", "nx is '8.5'; expected an integer"),
            ("re = -1 /", "re is '-1'; expected a positive number"),
            ("dt = 0,01 /", "unknown key '01'"),
            ("nx = 8, nx = 16 /", "nx is given twice"),
            ("nx = ny = 16 /", "nx has no value"),
            ("output = runs/a /", "a path needs quotes"),
            ("initial = 'waves /", "lacks its closing quote"),
            ("nx = 8", "the closing / is missing"),
        ]:
            self.assert_refused(self.write(f"&channel {items}"), message)
        self.assert_refused(self.write(self.TEXT, "utf-32"), "not text in UTF-8 or UTF-16")
        self.assert_refused("channel_f absent.nml", "cannot read absent.nml", ranks=2)


class Restart(ProgramTest):
    RUN = "channel_f --initial noise --re 1000 --forcing flux --cfl 0.4 --dt 1 --t-end 99"

    def test_same_ranks_continue_bit_for_bit_and_others_to_rounding(self) -> None:
        whole = self.results(f"{self.RUN} --steps 24 --output whole", 2)
        self.results(f"{self.RUN} --steps 13 --output half", 2)
        resume = f"{self.RUN} --steps 11 --restart half.checkpoint.npy"
        self.results(f"{resume} --output rest", 2)
        for file in ("checkpoint.npy", "profiles.txt"):
            saved = [(self.folder / f"{run}.{file}").read_bytes() for run in ("whole", "rest")]
            self.assertEqual(saved[0], saved[1], file)
        self.assert_close(self.results(resume, 3), means(whole), 1e-12)

    def test_another_grid(self) -> None:
        self.results(f"{case('waves')} --t-end 0.9 --output coarse")
        resume = f"{case('waves')} --restart coarse.checkpoint.npy --nx 20 --ny 41 --nz 18"
        self.assert_close(self.results(resume, 2), WAVES, 1e-6)

    def test_a_checkpoint_of_format_1_is_read(self) -> None:
        resume = f"{case('waves')} --restart {shlex.quote(str(SAVED))}"
        results = self.results(resume)
        self.assert_close(results, WAVES, 1e-6)
        # What the version that wrote the file made of it.
        then = {"uu": 0.5379052931911076, "vv": 8.074840110960593e-3, "ww": 5.169513100666013e-3}
        self.assert_close(results, then, 1e-12)

    def test_averages_begin_anew_under_other_conditions(self) -> None:
        run = "channel_f --nx 4 --ny 12 --nz 4 --steps 1 --sample-every 1"
        self.results(f"{run} --output run")
        resume = f"{run} --restart run.checkpoint.npy"
        self.assertNotIn("anew", self.printed(command(resume)))
        self.assertIn("anew", self.printed(command(f"{resume} --frame-speed 0.1")))
        self.results(f"{resume} --re 50 --average-from 9 --output later")
        self.assertFalse((self.folder / "later.profiles.txt").exists())

    def test_other_files_are_refused(self) -> None:
        self.results("channel_f --steps 1 --output run --snapshot-interval 0.001")
        self.assert_refused("channel_f --restart run.00000001.npy", "not a checkpoint")
        self.assert_refused("channel_f --restart run.checkpoint.npy --lx 3", "lx")

    def test_a_kill_leaves_a_whole_checkpoint(self) -> None:
        """The run is one process, which writes after every step and so is mostly writing."""
        flags = "--nx 32 --nz 32 --t-end 1e3 --output run --checkpoint-interval 1e-9"
        words = [str(BIN / "channel_f"), *flags.split()]
        checkpoint = self.folder / "run.checkpoint.npy"
        for delay in (0.0, 0.013, 0.029):
            checkpoint.unlink(missing_ok=True)
            with subprocess.Popen(words, cwd=self.folder, stdout=subprocess.DEVNULL) as run:
                while run.poll() is None and not checkpoint.exists():
                    time.sleep(0.01)
                time.sleep(delay)
                run.kill()
            self.assertEqual(run.returncode, -signal.SIGKILL)
            resumed = self.results(f"channel_f --restart {checkpoint.name} --t-end 1e3 --steps 1")
            self.assertAlmostEqual(resumed["bulk"], 2 / 3, delta=1e-3)


class Output(ProgramTest):
    def test_a_moving_frame_only_shifts_a_snapshot(self) -> None:
        """The frame moves by one of the 16 cells along x."""
        run = "channel_f --ny 16 --nz 8 --amplitude 0.01 --dt 0.01 --t-end 0.2"
        snapshots = []
        for speed in (0, 2 * math.pi / 16 / 0.2):
            self.results(f"{run} --frame-speed {speed} --snapshot-interval 0.2 --output run")
            snapshots.append(np.load(self.folder / "run.00000020.npy"))
        np.testing.assert_allclose(np.roll(snapshots[1], 1, axis=0), snapshots[0], atol=1e-6)

    def test_profiles_equal_the_averages_of_a_snapshot(self) -> None:
        self.assert_refused("channel_f --output new/run", "cannot write new/run", ranks=2)
        (self.folder / "new").mkdir()
        flags = "--steps 10 --sample-every 10 --snapshot-interval 0.05 --output new/run"
        text = self.printed(command(f"channel_f {flags} --progress-every 5", ranks=3))
        self.assertRegex(text, r"t .* CFL .* Re_tau .* left")
        velocity = np.load(self.folder / "new/run.00000010.npy")  # x, z, y, component
        mean = velocity.mean(axis=(0, 1))
        u, v, w = np.moveaxis(velocity - mean, -1, 0)
        stresses = [(a * b).mean(axis=(0, 1)) for a, b in [(u, u), (v, v), (w, w), (u, v)]]
        profiles = np.loadtxt(self.folder / "new/run.profiles.txt")
        np.testing.assert_allclose(profiles[:, 1:].T, [mean[:, 0], *stresses], atol=1e-12)
        self.assertTrue((self.folder / "new/run.00000010.xdmf").exists())
        self.assert_plots("profiles new/run.profiles.txt")
        self.assert_plots("field new/run.00000010.npy --at y=-0.9")
