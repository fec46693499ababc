//! Systems in ducts, squares and boxes, each with a product of waves as each of its unknowns.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Family, FormOptions, Solver, SolverInfo, SolverMethod, Space,
};

use super::oracle::{conditions, wall_basis, with_walls};
use super::problems::*;

/// A term of an equation: a coefficient times a derivative of an unknown.
#[derive(Clone)]
pub struct Term {
    pub link: [usize; 2],
    pub scale: Complex64,
    /// The coordinates that multiply it, and the axes that it is differentiated along.
    pub powers: Vec<usize>,
    pub axes: Vec<usize>,
}

pub fn term(
    link: [usize; 2],
    scale: impl Into<Complex64>,
    powers: &[usize],
    axes: &[usize],
) -> Term {
    Term { link, scale: scale.into(), powers: powers.to_vec(), axes: axes.to_vec() }
}

/// `scale` times the Laplacian.
pub fn laplace(rank: usize, link: [usize; 2], scale: f64, powers: &[usize]) -> Vec<Term> {
    (0..rank).map(|axis| term(link, scale, powers, &[axis; 2])).collect()
}

/// `σ u - ν ∇²u + ∇p` and `div u`, with the pressure after the velocity.
pub fn stokes(rank: usize, sigma: f64, nu: f64) -> Vec<Term> {
    let row = |c: usize| {
        let links = [term([c, rank], 1.0, &[], &[c]), term([rank, c], 1.0, &[], &[c])];
        [laplace(rank, [c; 2], -nu, &[]), links.into(), vec![term([c; 2], sigma, &[], &[])]]
            .concat()
    };
    (0..rank).flat_map(row).collect()
}

/// A form, with the parameter `s0`, `s1`, … as the scale of each term.
pub struct System {
    pub space: Space,
    pub terms: Vec<Term>,
    pub waves: Vec<Vec<Wave>>,
}

/// Axes of these sizes. One with fewer than 8 points is periodic.
pub fn axes(family: Family, sizes: &[usize], boundary: &Boundary) -> Vec<Basis> {
    let basis = |&n: &usize| match boundary {
        _ if n < 8 => fourier(n),
        Boundary::None => wall_basis(family, n, Boundary::None, |spec| spec.retained = Some(n - 2)),
        _ => wall_basis(family, n, boundary.clone(), with_walls),
    };
    sizes.iter().map(basis).collect()
}

impl System {
    /// A component without conditions is a pressure.
    pub fn new(
        comm: &Communicator,
        family: Family,
        sizes: &[usize],
        boundaries: &[Boundary],
        terms: Vec<Term>,
    ) -> Self {
        let first = space(comm, &axes(family, sizes, &boundaries[0]));
        let derive = |boundary| first.derive(&axes(family, sizes, boundary)).unwrap();
        let parts: Vec<_> = boundaries.iter().map(derive).collect();
        let wave = |c: usize, axis: usize| match boundaries[c] {
            _ if sizes[axis] < 8 => Wave::periodic(1.0),
            // An odd pressure has no constant in either family.
            Boundary::None => Wave::new(1.5, FRAC_PI_2),
            _ => Wave::new(1.0 + 0.2 * c as f64, 0.4 + axis as f64),
        };
        let waves = |c| (0..sizes.len()).map(|axis| wave(c, axis)).collect();
        let space = Space::mixed(&parts.iter().collect::<Vec<_>>()).unwrap();
        Self { space, terms, waves: (0..parts.len()).map(waves).collect() }
    }

    pub fn flow(comm: &Communicator, family: Family, sizes: &[usize], terms: Vec<Term>) -> Self {
        let boundaries = [vec![Boundary::Dirichlet; sizes.len()], vec![Boundary::None]].concat();
        Self::new(comm, family, sizes, &boundaries, terms)
    }

    pub fn solver(&self) -> shen::Result<Solver> {
        let names = |stem| (0..self.waves.len()).map(|c| format!("{stem}{c}")).collect::<Vec<_>>();
        let mut options = FormOptions::default().test_names(&names("v")).trial_names(&names("u"));
        let (mut texts, name) = (Vec::new(), self.space.names());
        for (t, Term { link: [test, trial], scale, powers, axes }) in self.terms.iter().enumerate()
        {
            let text =
                axes.iter().fold(format!("u{trial}"), |u, &d| format!("Dx({u}, {}, 1)", name[d]));
            let text = powers.iter().fold(text, |u, &d| format!("{}*{u}", name[d]));
            texts.push(format!("inner(v{test}, s{t}*{text})"));
            options = options.parameter(&format!("s{t}"), *scale);
        }
        Solver::new(&self.space, &texts.join(" + "), &options)
    }

    pub fn exact(&self, component: usize, x: &[f64]) -> Complex64 {
        derivative(&self.waves[component], &[], x).into()
    }

    pub fn force(&self, component: usize, x: &[f64]) -> Complex64 {
        let value = |term: &Term| {
            let coefficient: f64 = term.powers.iter().map(|&axis| x[axis]).product();
            term.scale * coefficient * derivative(&self.waves[term.link[1]], &term.axes, x)
        };
        self.terms.iter().filter(|term| term.link[0] == component).map(value).sum()
    }

    /// The largest error of a solve on this rank's grid.
    pub fn error(&self, solver: &Solver) -> f64 {
        let (space, exact) = (&self.space, |c, x: &[f64]| self.exact(c, x));
        let u = solution(space, solver, &coefficients(space, exact), |c, x| self.force(c, x));
        distance(&backward(space, &u), &sample(space, exact))
    }

    /// Checks the method and the error.
    pub fn check(&self, name: &str, method: SolverMethod, limit: f64) -> SolverInfo {
        let solver = self.solver().unwrap_or_else(|error| panic!("{name}: {error}"));
        let (error, info) = (self.error(&solver), solver.info());
        println!(
            "{name}, {:?}: error {error:.1e}, {info:?}",
            self.space.shape(shen::Side::Spectral)
        );
        assert!(error < limit && info.method == method, "{name}: {error:e}, {info:?}");
        assert_eq!(info.iterations > 0, method >= SolverMethod::PressureIteration);
        info
    }
}

/// Sums of one operator along each axis, and components that share an eigenbasis.
pub fn try_separable_forms(comm: &Communicator, family: Family, sizes: &[usize]) {
    let (rank, own) = (sizes.len(), [0; 2]);
    let walls = || (0..rank).filter(|&axis| sizes[axis] >= 8);
    let check = |name, boundaries: &[Boundary], terms: &[Vec<Term>]| {
        System::new(comm, family, sizes, boundaries, terms.concat()).check(
            name,
            SolverMethod::Separable,
            1e-11,
        );
    };
    let (diffusion, fixed) =
        (laplace(rank, own, -1.0, &[]), [Boundary::Dirichlet, Boundary::Dirichlet]);
    let well = walls().map(|d| term(own, 1.0, &[d; 2], &[])).collect();
    check("well", &fixed[..1], &[diffusion.clone(), well]);
    let wind: Vec<_> = (0..rank).map(|d| term(own, 60.0 - 50.0 * d as f64, &[], &[d])).collect();
    check("wind", &fixed[..1], &[diffusion.clone(), wind]);
    let shear = walls().map(|d| term(own, Complex64::new(1.0, 2.0), &[d], &[d])).collect();
    check(
        "complex",
        &[Boundary::Neumann],
        &[diffusion.clone(), shear, vec![term(own, 5.0, &[], &[])]],
    );
    let turns = vec![term([0, 1], 30.0, &[], &[]), term([1, 0], -30.0, &[], &[])];
    let other = laplace(rank, [1; 2], -2.0, &[]);
    check("rotation", &fixed, &[diffusion.clone(), other.clone(), turns]);
    let drive = vec![term([0, 1], 3.0, &[], &[0]), term([1; 2], 1.0, &[], &[])];
    check("one way", &[Boundary::Dirichlet, Boundary::Neumann], &[diffusion, other, drive]);
}

/// Forms that no direct method covers.
pub fn try_iterated_forms(comm: &Communicator, family: Family, sizes: &[usize]) {
    let (rank, own) = (sizes.len(), [0; 2]);
    let [x, y] = [0, rank - 1];
    let check = |name, boundaries: &[Boundary], terms: &[Vec<Term>]| {
        System::new(comm, family, sizes, boundaries, terms.concat()).check(
            name,
            SolverMethod::Iteration,
            1e-10,
        );
    };
    let diffusion = laplace(rank, own, -1.0, &[]);
    let swirl = vec![term(own, 10.0, &[y], &[x]), term(own, -10.0, &[x], &[y])];
    let shift = vec![term(own, Complex64::new(-20.0, 1.0), &[], &[])];
    check(
        "swirl",
        &[Boundary::Dirichlet],
        &[diffusion.clone(), laplace(rank, own, 0.6, &[x, y]), swirl, shift],
    );
    check(
        "no mean",
        &[Boundary::Neumann],
        &[diffusion.clone(), vec![term(own, 3.0, &[x, y], &[])]],
    );
    let links = vec![term([0, 1], 3.0, &[], &[]), term([1, 0], -3.0, &[], &[])];
    check(
        "unlike walls",
        &[Boundary::Dirichlet, Boundary::Neumann],
        &[diffusion, laplace(rank, [1; 2], -1.0, &[]), links],
    );

    let pairs = || (0..rank).flat_map(|a| (0..rank).map(move |b| [a, b]));
    let mut elastic: Vec<_> = (0..rank).map(|c| laplace(rank, [c; 2], 1.0, &[])).collect();
    elastic.push(pairs().map(|link| term(link, 2.5, &[], &link)).collect());
    check("elasticity", &vec![Boundary::Dirichlet; rank], &elastic);

    let fourth: Vec<_> = pairs().map(|[a, b]| term(own, 0.01, &[], &[a, a, b, b])).collect();
    let step = [fourth, vec![term(own, 1.0, &[], &[])]];
    let no_flux = [[0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
    let mut system =
        System::new(comm, family, sizes, &[conditions(&no_flux, &no_flux)], step.concat());
    system.check("Cahn-Hilliard", SolverMethod::Iteration, 1e-9);
    if rank > 2 {
        system = System::new(comm, family, sizes, &[Boundary::Clamped], step.concat());
        system.check("clamped", SolverMethod::Iteration, 1e-10);
    }
}

/// Stokes flow that is steady, in a time step, without viscosity, and with further terms.
pub fn try_flows(comm: &Communicator, family: Family, sizes: &[usize]) {
    let (rank, last) = (sizes.len(), sizes.len() - 1);
    let check =
        |name, terms, method| System::flow(comm, family, sizes, terms).check(name, method, 1e-10);
    check("steady", stokes(rank, 0.0, 1.0), SolverMethod::PressureIteration);
    check("step", stokes(rank, 1.0, 1e-3), SolverMethod::PressureIteration);
    let inviscid = check("inviscid", stokes(rank, 1.0, 0.0), SolverMethod::PressureIteration);
    assert!(inviscid.iterations <= 3);
    let thick = (0..rank).flat_map(|c| laplace(rank, [c; 2], 0.5, &[0, last])).collect();
    check("viscosity", [stokes(rank, 0.0, 1.0), thick].concat(), SolverMethod::Iteration);
    let penalty = [stokes(rank, 1.0, 1.0), vec![term([rank; 2], 1e-2, &[], &[])]].concat();
    check("penalty", penalty, SolverMethod::PressureIteration);
    let swirl = (0..rank)
        .flat_map(|c| [term([c; 2], 3.0, &[last], &[0]), term([c; 2], -3.0, &[0], &[last])]);
    let shear = vec![term([0, last], 3.0, &[], &[]), term([last, 0], -3.0, &[], &[])];
    check(
        "Oseen",
        [stokes(rank, 1.0, 1.0), swirl.collect(), shear].concat(),
        SolverMethod::Iteration,
    );
}
