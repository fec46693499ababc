"""Spack recipe: `spack repo add packaging/spack && spack install shen`, from a git checkout."""

from pathlib import Path

from spack.package import CMakePackage, depends_on, license, variant, version


class Shen(CMakePackage):
    """The spectral Galerkin method for Fortran and C simulation codes."""

    git = Path(__file__).resolve().parents[4].as_uri()

    license("MIT OR Apache-2.0")

    version("main", branch="main")

    variant("fortran", default=True, description="Build the Fortran library")

    depends_on("c", type="build")
    depends_on("fortran", type="build", when="+fortran")
    depends_on("cmake@3.21:", type="build")
    depends_on("rust@1.89:", type="build")
    depends_on("llvm+clang", type="build")
    depends_on("mpi")

    def cmake_args(self) -> list[str]:
        """Choose Spack's MPI, and leave the examples out."""
        arguments = [
            self.define_from_variant("SHEN_FORTRAN", "fortran"),
            self.define("SHEN_EXAMPLES", False),
            self.define("MPI_C_COMPILER", self.spec["mpi"].mpicc),
        ]
        if self.spec.satisfies("+fortran"):
            arguments.append(self.define("MPI_Fortran_COMPILER", self.spec["mpi"].mpifc))
        return arguments

    def setup_build_environment(self, env) -> None:
        """Show libclang to the crate that reads mpi.h."""
        env.set("LIBCLANG_PATH", self.spec["llvm"].prefix.lib)
