"""The example programs against exact solutions and published values (see docs/validation.md)."""

from itertools import cycle, product

from harness import BIN, HAVE_FORTRAN, ProgramTest, command

LANGUAGES = ["c", "f"] if HAVE_FORTRAN else ["c"]


class CommandLine(ProgramTest):
    def test_every_program_helps_and_refuses_an_unknown_flag(self) -> None:
        programs = [*BIN.glob("*_[cf]"), *BIN.glob("shen_bench")]
        self.assertIn(BIN / "poisson_c", programs)
        for program in programs:
            self.assertIn("Usage:", self.printed(command(f"{program.name} --help")))
            self.assert_refused(f"{program.name} --colour red", "unknown flag --colour")

    def test_bad_values_are_named(self) -> None:
        for language in LANGUAGES:
            for flags, message in [
                ("--n 32,33x,34", "'32,33x,34'; expected"),
                ("--n 8,8,8,8", "'8,8,8,8'; expected"),
                ("--family hermite", "'hermite'; expected chebyshev|legendre"),
                ("--n", "--n needs a value"),
            ]:
                self.assert_refused(f"poisson_{language} {flags}", message, ranks=2)


class Manufactured(ProgramTest):
    def test_three_dimensions(self) -> None:
        problems = {"poisson": 1e-12, "biharmonic": 1e-10}
        variants = [
            ("", 1),
            ("--family legendre", 2),
            ("--quadrature lobatto", 3),
            ("--family=legendre --quadrature=lobatto", 4),
        ]
        for problem, language, (flags, ranks) in product(problems, LANGUAGES, variants):
            line = f"{problem}_{language} {flags}"
            self.assertLess(self.results(line, ranks)["max_error"], problems[problem], line)

    def test_fewer_dimensions(self) -> None:
        for sizes, ranks in [("32", 1), ("32,33", 1), ("32,33", 3)]:
            self.assertLess(self.results(f"poisson_c --n {sizes}", ranks)["max_error"], 1e-12)

    def test_a_coarse_grid_shows_its_error(self) -> None:
        for problem, language in product(["poisson", "biharmonic"], LANGUAGES):
            self.assertGreater(self.results(f"{problem}_{language} --n 8,12,12")["max_error"], 1e-5)


class Pressure(ProgramTest):
    def test_every_pair_of_walls(self) -> None:
        walls = ["PP", "DD", "DN", "ND", "NN"]
        # Each pair of axes has every combination once.
        cases = [f"{walls[i]},{walls[j]},{walls[(i + j) % 5]}" for i in range(5) for j in range(5)]
        for case, ranks in zip([*cases, "PP,PP,NN", "NN,NN,NN"], cycle([1, 3])):
            line = f"pressure_f --n 12,10,17 --walls {case}"
            self.assertLess(self.results(line, ranks)["max_residual"], 1e-11, line)

    def test_defaults_idle_ranks_and_bad_walls(self) -> None:
        for flags in ["", "--n 5,1,2", "--n 4,4,1 --walls PP,NN,PP"]:
            self.assertLess(self.results(f"pressure_f {flags}", 3)["max_residual"], 1e-11, flags)
        self.assert_refused("pressure_f --walls PP,PD,NN", "'PP,PD,NN'; expected", ranks=2)


class GinzburgLandau(ProgramTest):
    def test_equals_shenfun(self) -> None:
        for initial, t_end, ranks, mean, largest in [
            ("complex", 1, 3, 0.034995199393, 1.031881954278),
            ("real", 1, 1, 0.028674777506, 1.056815671883),
            ("complex", 16, 1, 0.354242019338, 0.932816395201),
            ("real", 16, 3, 0.328299103628, 0.966234042091),
        ]:
            results = self.results(f"ginzburg_landau_c --initial {initial} --t-end {t_end}", ranks)
            self.assert_close(results, {"mean_abs2": mean, "max_abs": largest}, 1e-8)

    def test_saved_field_can_be_drawn(self) -> None:
        self.results("ginzburg_landau_c --n 64 --t-end 0.1 --output u.npy", ranks=2)
        self.assert_plots("field u.npy")


class OrrSommerfeld(ProgramTest):
    def test_least_stable_wave(self) -> None:
        for flags, real, imaginary in [
            ("", 0.23752648882, 0.00373967062),
            ("--re 8000", 0.24707506017, 0.00266441037),
        ]:
            results = self.results(f"orr_sommerfeld_c {flags}")
            self.assertAlmostEqual(results["c_real"], real, delta=1e-10)
            self.assertAlmostEqual(results["c_imag"], imaginary, delta=1e-10)


class Cavity(ProgramTest):
    def test_equals_botella_and_peyret(self) -> None:
        self.assert_close(self.results("cavity_c --re 1000"), {"psi_min": -0.1189366}, 0.005)

    def test_ranks_agree(self) -> None:
        one, three = (self.results("cavity_c --n 20 --re 10", ranks) for ranks in (1, 3))
        self.assert_close(three, {"psi_min": one["psi_min"]}, 1e-8)


class LegacyLayout(ProgramTest):
    def test_moving_walls(self) -> None:
        for ranks in (1, 3, 4):
            self.assertLess(self.results("legacy_layout_f", ranks)["max_error"], 1e-11)


class TaylorGreen(ProgramTest):
    def test_equals_spectraldns(self) -> None:
        for ranks in (1, 4):
            results = self.results("taylor_green_f", ranks)
            self.assertAlmostEqual(results["energy"], 0.124953117517, delta=1e-11)
            self.assertAlmostEqual(results["enstrophy"], 0.37524993, delta=1e-8)


class Stokes(ProgramTest):
    def test_manufactured_flow(self) -> None:
        for ranks, family in [(1, "chebyshev"), (3, "legendre"), (4, "chebyshev")]:
            results = self.results(f"stokes_f --family {family}", ranks)
            for key in ("max_error", "pressure_error", "divergence"):
                self.assertLess(results[key], 1e-10, key)


class Convection(ProgramTest):
    def test_steady_rolls_carry_the_heat_that_the_wall_gives(self) -> None:
        one, three = (self.results("convection_f", ranks) for ranks in (1, 3))
        self.assertGreater(one["nusselt"], 2)
        self.assert_close(one, {"wall_nusselt": one["nusselt"]}, 1e-6)
        self.assert_close(three, one, 1e-12)

    def test_rolls_grow_only_above_the_critical_rayleigh_number(self) -> None:
        for ra, grows in [(1705, False), (1711, True)]:
            early, late = (self.results(f"convection_f --ra {ra} --t-end {t}") for t in (1, 1.5))
            self.assertEqual(late["nusselt"] > early["nusselt"], grows, ra)
