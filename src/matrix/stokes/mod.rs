//! Incompressible flow with constant viscosity between two like walls, in O(N) without pivoting.
//!
//! In one Fourier mode, the velocity along the walls has a part `w` along the wave vector and a
//! part `z` across it. With the velocity `v` across the walls, and a power of `i` in `w`, the
//! system is real:
//!
//! `H_v v + G p = g`, `H_w w - k B p = f`, `D v + k C w = h`, and `H_w z = e`.
//!
//! Each `H` is a mass matrix plus a stiffness matrix. Level `i` has the unknowns `v_i-1`, `w_i`,
//! `p_i` and `z_i`. Its equations hold `v`, `w` and `z` of level `i - 2`, the unknowns of level
//! `i + 2`, and one sum of each velocity over all higher levels of its parity.
//!
//! Levels are eliminated from the highest down, which leaves each as a function of the velocity two
//! levels below. The levels from `i` on are themselves a well-posed Stokes problem, so no rows need
//! exchanging: with the usual conditions, elimination changes a pivot by less than a factor of two.
//! The mean mode, and flow without viscosity, need no other method. The pressure has N - 2 modes.
//! `v` may have N - 1 or N, which are equally fast and accurate. With N, it is alone in the
//! last level.

mod levels;
mod mode;
mod table;

use fearless_simd::{Simd, SimdBase};

use self::levels::level_len;
use self::table::{ENTRIES, Velocity};
use super::{Lanes, LineLayout, Piece, first_lanes};
use crate::error::Result;
use crate::simd::{Pair, Real, Table, dispatch, parts, registers};

/// With fewer levels, the bands are too short to tell one matrix from another.
const FEWEST_LEVELS: usize = 6;

/// Numbers that differ by at most this many roundings count as equal.
const ROUNDINGS: f64 = 16.0;

#[derive(Debug)]
pub(super) struct Stokes {
    normal: Velocity,
    /// One or two.
    tangential: Vec<Velocity>,
    /// Where the unknowns are in a strip: the normal velocity, both tangential ones, the pressure.
    places: [std::ops::Range<usize>; 4],
    /// The piece that pins the constant of the pressure, and those that pin anything else.
    gauge: usize,
    other_gauges: Vec<usize>,
    levels: usize,
    /// For each level, the entries of `v` and then those of `w`.
    table: Table,
}

impl Stokes {
    /// A solver, if the first `given` pieces have this structure. The others are gauges.
    pub fn new(pieces: &[Piece], given: usize, layouts: &[LineLayout]) -> Result<Option<Self>> {
        let (terms, components) = (&pieces[..given], 0..layouts.len());
        let has_own_term = |c: usize| terms.iter().any(|p| p.test == c && p.trial == c);
        let Some(pressure) = components.clone().find(|&c| !has_own_term(c)) else {
            return Ok(None);
        };
        let pins_constant = |&t: &usize| {
            let Piece { test, matrix, .. } = &pieces[t];
            *test == pressure && matrix.numbers().enumerate().all(|(k, x)| x == f64::from(k == 0))
        };
        let n = layouts[pressure].free;
        let Some(gauge) = (given..pieces.len()).find(pins_constant) else { return Ok(None) };
        if n < FEWEST_LEVELS || !(3..=4).contains(&layouts.len()) {
            return Ok(None);
        }

        let (mut normal, mut tangential) = (Vec::new(), Vec::new());
        for component in components.filter(|&c| c != pressure) {
            let free = layouts[component].free;
            for (shift, found) in [(0, &mut tangential), (1, &mut normal)] {
                if (n - shift..=n).contains(&free) {
                    found.extend(Velocity::new(terms, [component, pressure], shift, n + 1)?);
                }
            }
        }
        let velocities = || normal.iter().chain(&tangential).map(|(velocity, _)| velocity);
        let recognised = velocities().flat_map(|velocity| velocity.pieces).flatten().count();
        if recognised != given
            || (normal.len(), tangential.len()) != (1, layouts.len() - 2)
            || tangential.iter().any(|(_, entries)| *entries != tangential[0].1)
        {
            return Ok(None);
        }

        let place = |c: usize| c * layouts[c].len..c * layouts[c].len + layouts[c].free;
        let mut places = [0..0, 0..0, 0..0, place(pressure)];
        places.iter_mut().zip(velocities()).for_each(|(at, own)| *at = place(own.component));
        let (levels, entries) = (n.max(places[0].len() + 1), [&normal[0].1, &tangential[0].1]);
        let table = Table::from_fn(2 * ENTRIES * levels, |at| {
            entries[at / ENTRIES % 2][at / (2 * ENTRIES)][at % ENTRIES]
        })?;
        Ok(Some(Self {
            normal: normal.swap_remove(0).0,
            tangential: tangential.into_iter().map(|(velocity, _)| velocity).collect(),
            places,
            gauge,
            other_gauges: (given..pieces.len()).filter(|&t| t != gauge).collect(),
            levels,
            table,
        }))
    }

    pub fn scratch(&self) -> usize {
        ((self.levels + 2) * level_len(true)).div_ceil(2)
    }

    /// Returns the lanes that this method suits. If that is all lanes, the solutions replace
    /// `lines`. If not, they are in `spare`, and the other lanes of `lines` are unchanged.
    pub fn solve<T: Real>(
        &self,
        c: &[Pair<T>],
        [lines, spare]: [&mut [Pair<T>]; 2],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let scratch = &mut scratch[..self.scratch()];
        match self.tangential.len() {
            1 => dispatch!(simd => self.run::<T, _, false>(simd, c, [lines, spare], scratch)),
            _ => dispatch!(simd => self.run::<T, _, true>(simd, c, [lines, spare], scratch)),
        }
    }

    /// Solves one register's worth of lanes at a time. `Z` tells whether there is a part `z`.
    #[inline(always)]
    fn run<T: Real, S: Simd, const Z: bool>(
        &self,
        simd: S,
        c: &[Pair<T>],
        [lines, spare]: [&mut [Pair<T>]; 2],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let (levels, spare) = (registers(simd, scratch), &mut spare[..lines.len()]);
        let (all, mut declined) = (first_lanes(T::Native::<S>::LEN), 0);
        for lane in parts::<_, T>(simd) {
            let (mode, mut safe) = self.mode(simd, c, lane);
            if safe != 0 {
                safe &= self.eliminate::<T, S, Z>(simd, &mode, (lines, lane), levels);
            }
            if safe != all && declined == 0 {
                spare.copy_from_slice(lines);
            }
            declined |= (all & !safe) << lane;
            if safe != 0 {
                self.substitute::<T, S, Z>(simd, &mode, levels, (lines, lane));
            }
        }
        if declined != 0 {
            lines.swap_with_slice(spare);
        }
        first_lanes(T::LANES) & !declined
    }
}

#[inline(always)]
fn splat<T: Real, S: Simd>(simd: S, value: f64) -> T::Native<S> {
    T::Native::<S>::splat(simd, T::of(value))
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::basis::Integrand;
    use crate::matrix::Structured;
    use crate::{Basis, BasisSpec, Boundary, Family, Quadrature};

    /// Whether `a u - b ∇²u + ∇p` and `div u` need no other solver, with this wave vector. The
    /// bases are those of `u_x`, `u_y`, `u_z` and `p`, with the walls across `y`.
    fn accepts<T: Real>(bases: [&Basis; 4], [a, b]: [f64; 2], k: [f64; 2]) -> bool {
        let square = k[0] * k[0] + k[1] * k[1];
        let mut terms = Vec::new();
        for (c, slope) in
            [Complex64::I * k[0], Complex64::ONE, Complex64::I * k[1]].into_iter().enumerate()
        {
            terms.extend([(c, c, 0, (a + b * square).into()), (c, c, 2, (-b).into())]);
            terms.extend([(c, 3, c % 2, slope), (3, c, c % 2, slope)]);
        }
        let (mut pieces, mut c) = (Vec::new(), Vec::new());
        for (test, trial, order, scale) in terms {
            let (unit, matrix) =
                Integrand::new(0, order).matrix(bases[test], bases[trial]).unwrap();
            pieces.push(Piece { test, trial, matrix: matrix.into() });
            c.push(crate::matrix::in_all_lanes::<T>(scale * unit)[0]);
        }
        let first = (0..bases[3].dimension()).map(|k| f64::from(k == 0)).collect();
        pieces.push(Piece { test: 3, trial: 3, matrix: Structured::diagonal(first).into() });
        c.push(crate::matrix::in_all_lanes(f64::from(square == 0.0).into())[0]);
        let layouts = bases.map(Basis::layout);
        let Some(solver) = Stokes::new(&pieces, pieces.len() - 1, &layouts).unwrap() else {
            return false;
        };
        let zeros = |len| vec![Pair::default(); len];
        let [mut lines, mut spare] = [4 * layouts[0].len; 2].map(zeros);
        solver.solve(&c, [&mut lines, &mut spare], &mut zeros(solver.scratch()))
            == first_lanes(T::LANES)
    }

    #[test]
    fn implicit_steps_take_this_solver_and_indefinite_operators_do_not() {
        for family in [Family::Chebyshev, Family::Legendre] {
            for (n, quadrature, missing) in [
                (8, Quadrature::Gauss, 1),
                (33, Quadrature::Lobatto, 0),
                (256, Quadrature::Gauss, 1),
            ] {
                let basis = |boundary, missing| {
                    let (domain, retained) = (Some([0.0, 1.5]), Some(n - missing));
                    let plain = BasisSpec::new(family, n);
                    Basis::new(&BasisSpec { boundary, quadrature, domain, retained, ..plain })
                        .unwrap()
                };
                let (across, pressure) =
                    (basis(Boundary::Dirichlet, missing), basis(Boundary::None, 2));
                for along in [Boundary::Dirichlet, Boundary::Neumann].map(|walls| basis(walls, 0)) {
                    let bases = [&along, &across, &along, &pressure];
                    for k in [[0.0, 0.0], [0.0, 1e-3], [-3.0, 2.0], [3000.0, 0.0]] {
                        for scales in [[1.0, 0.0], [1.0, 1e-5], [-1e-3, -1.0]] {
                            assert!(
                                accepts::<f64>(bases, scales, k)
                                    && accepts::<f32>(bases, scales, k),
                                "{along:?}, {scales:?}, k = {k:?}"
                            );
                        }
                    }
                    assert!(accepts::<f64>(bases, [0.0, 1.0], [1.0, 1.0]));
                    assert!(!accepts::<f64>(bases, [-100.0, 1.0], [1.0, 1.0]));
                }
            }
        }
    }
}
