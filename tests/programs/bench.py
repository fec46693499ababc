"""shen_bench on small grids. It stops unless its two sides agree; no time is judged."""

from itertools import cycle

from harness import ProgramTest


class Bench(ProgramTest):
    def check(self, flags: str, ranks: int, peer: bool = True) -> None:
        results = self.results(f"shen_bench --repeats 1 {flags}", ranks)
        self.assertLess(results["difference"], 1e-3 if "single" in flags else 1e-9, flags)
        self.assertLessEqual({"shen_ms", "memcpy_ms"}, results.keys(), flags)
        self.assertEqual("peer_ms" in results, peer, flags)

    def test_cases(self) -> None:
        for ranks, sizes in [(1, "16,12,10"), (3, "13,10,9")]:
            for case in ("channel", "lobatto", "legendre", "periodic", "nonlinear", "stokes"):
                self.check(f"--case {case} --n {sizes}", ranks)
            self.check(f"--case tridiagonal --n {sizes}", ranks)
            for case in ("helmholtz", "biharmonic", "transpose"):
                self.check(f"--case {case} --n {sizes}", ranks, peer=False)

    def test_each_real_to_real_kind_equals_that_of_fftw(self) -> None:
        kinds = [f"r{parity}dft{shifts}" for parity in "eo" for shifts in ("00", "10", "01", "11")]
        for kind, axis in zip(kinds, cycle(["first", "middle", "last"])):
            self.check(f"--case real_to_real --n 33,20,31 --kind {kind} --axis {axis}", ranks=1)

    def test_variants(self) -> None:
        for flags in [
            "--wall middle --ghosts 2",
            "--wall last --storage split",
            "--precision single --threads 2",
            "--case nonlinear --peer-padding fields",
            "--case nonlinear --precision single --wall last",
            "--case helmholtz --solver form",
            "--case biharmonic --solver form",
            "--case stokes --rotation yes --wall middle",
        ]:
            self.check(f"--n 16,12,10 {flags}", ranks=2)
        self.check("--case two_walls --n 16,18", ranks=2)
        self.assertIn("shen_ms", self.results("shen_bench --case plan --n 16,16,16 --repeats 1"))
