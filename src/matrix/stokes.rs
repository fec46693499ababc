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
//! exchanging: a pivot stays within a factor of two of what it was before elimination. The mean
//! mode, and flow without viscosity, need no other method. The pressure has N - 2 modes, and `v` has
//! N - 1 or N; with N, the last level has `v` alone.

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask};

use super::{Lanes, LineLayout, Piece, Structured, first_lanes};
use crate::error::{Result, tabulate};
use crate::simd::{Cx, Pair, Real, Table, dispatch, parts, registers};
use crate::strip::Prefetcher;

/// With fewer levels, the bands are too short to tell one matrix from another.
const FEWEST_LEVELS: usize = 6;

/// A pivot below this share of its value before elimination means an indefinite operator.
const LEAST_PIVOT: f64 = 0.125;

/// Numbers that differ by at most this many roundings count as equal.
const ROUNDINGS: f64 = 16.0;

/// The matrices of one velocity component, in the order of its share of a level's table.
#[derive(Clone, Copy)]
enum Role {
    Mass,
    Stiffness,
    Gradient,
    Divergence,
}

/// The entries of one velocity component in one level.
#[derive(Clone, Copy)]
struct Entries<T> {
    /// For the level below, this one, and the one above.
    mass: [T; 3],
    /// For this level, and for the sum.
    stiffness: [T; 2],
    /// For the pressure of this level, and of the one above.
    gradient: [T; 2],
    /// For the level below, this one, and the sum.
    divergence: [T; 3],
    /// The weight of this level in the sum.
    weight: T,
}

const ENTRIES: usize = 11;

impl<T: Copy> Entries<T> {
    #[inline(always)]
    fn of(&[m0, m1, m2, s0, s1, g0, g1, d0, d1, d2, weight]: &[T; ENTRIES]) -> Self {
        let (mass, divergence) = ([m0, m1, m2], [d0, d1, d2]);
        Self { mass, stiffness: [s0, s1], gradient: [g0, g1], divergence, weight }
    }
}

#[derive(Debug)]
struct Velocity {
    component: usize,
    /// For each role, its piece, and the sign that makes its entries those of the table.
    pieces: [Option<(usize, f64)>; 4],
}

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

    /// The coefficients of the real system, and the lanes that have one.
    #[inline(always)]
    fn mode<T: Real, S: Simd>(
        &self,
        simd: S,
        c: &[Pair<T>],
        lane: usize,
    ) -> (Mode<T::Native<S>>, Lanes) {
        let [zero, one] = [splat::<T, S>(simd, 0.0), splat::<T, S>(simd, 1.0)];
        let (v, mut fits) = self.normal.coefficients(simd, c, lane, Phase::Real);
        let (first, own) = self.tangential[0].coefficients(simd, c, lane, Phase::Imaginary);
        fits &= own;
        let mut second = Coefficients { gradient: zero, divergence: zero, ..first };
        if let Some(velocity) = self.tangential.get(1) {
            let own;
            (second, own) = velocity.coefficients(simd, c, lane, Phase::Imaginary);
            fits &= own & is_close::<T, S>(first.mass, second.mass);
            fits &= is_close::<T, S>(first.stiffness, second.stiffness);
        }
        for &t in &self.other_gauges {
            fits &= c[t].re.part(simd, lane).simd_eq(zero).to_bitmask();
        }

        let (per_gradient, per_divergence) = (v.gradient.recip(), v.divergence.recip());
        let g = [first.gradient * per_gradient, second.gradient * per_gradient];
        let d = [first.divergence * per_divergence, second.divergence * per_divergence];
        let squares = [g[0] * d[0], g[1] * d[1]];
        let (k, gauge) = ((squares[0] + squares[1]).sqrt(), c[self.gauge].re.part(simd, lane));
        let is_mean = (g[0].abs() + g[1].abs() + d[0].abs() + d[1].abs()).simd_eq(zero);
        let is_wave = squares[0].simd_ge(zero) & squares[1].simd_ge(zero) & k.simd_gt(zero);
        let is_pinned = gauge.simd_gt(zero);
        fits &= ((is_mean & is_pinned) | (is_wave & !is_pinned)).to_bitmask();
        let mode = Mode {
            normal: [v.mass, v.stiffness],
            tangential: [first.mass, first.stiffness],
            k,
            gauge,
            equations: [v.per_size, first.per_size, second.per_size, per_divergence],
            along: [is_mean.select(one, d[0] / k), is_mean.select(zero, d[1] / k)],
            back: [is_mean.select(one, g[0] / k), is_mean.select(zero, g[1] / k)],
            pressure: per_gradient,
        };
        (mode, fits)
    }

    /// Fills `levels` from the highest down. Returns the lanes whose pivots were safe.
    #[inline(always)]
    fn eliminate<T: Real, S: Simd, const Z: bool>(
        &self,
        simd: S,
        mode: &Mode<T::Native<S>>,
        (lines, lane): (&[Pair<T>], usize),
        levels: &mut [T::Native<S>],
    ) -> Lanes {
        let [zero, one] = [splat::<T, S>(simd, 0.0), splat::<T, S>(simd, 1.0)];
        let [normal, first, second, pressure] = self.places.clone().map(|place| &lines[place]);
        let (len, prefetcher, least) = (level_len(Z), Prefetcher::get(), T::of(LEAST_PIVOT));
        levels[self.levels * len..][..2 * len].fill(zero);
        let &Mode { normal: [mass_v, stiff_v], tangential: [mass_w, stiff_w], k, .. } = mode;
        let [per_normal, per_first, per_second, per_divergence] = mode.equations;
        let to_w = [mode.along[0] * per_first, mode.along[1] * per_second];
        let to_z = [mode.back[1] * per_first, -mode.back[0] * per_second];
        // For each parity, the sums of `v`, `w` and `z`, stored as a level is.
        let mut sums = [[zero; level_len(true)]; 2];
        let mut safe = zero.simd_eq(zero);
        let (table, _) = self.table.get::<T>().as_chunks::<ENTRIES>();
        for (i, table) in table.chunks_exact(2).enumerate().rev() {
            prefetcher.fetch((3 + usize::from(Z)) * size_of::<T::Native<S>>().div_ceil(32));
            let (v, w) = (Entries::of(&table[0]), Entries::of(&table[1]));
            let (own, above) = levels[i * len..][..3 * len].split_at_mut(2 * len);
            let sums = &mut sums[i % 2];
            let f = [read(simd, first, i, lane), read(simd, second, i, lane)];

            let diagonal_w = mass_w.mul_add(w.mass[1], stiff_w * w.stiffness[0]);
            let (below_w, above_w) = (mass_w * w.mass[0], mass_w * w.mass[2]);
            let tail_w = stiff_w * w.stiffness[1];
            if Z && i < first.len() {
                let (next, sum) = (Affine::read_z(above), Affine::read_z(sums));
                let pivot = sum.0.mul_add(tail_w, next.0.mul_add(above_w, diagonal_w));
                let known = f[0].scale_add(to_z[0], f[1].scale(to_z[1]));
                let rest = sum.1.scale_add(tail_w, next.1.scale_add(above_w, -known));
                safe &= pivot.simd_gt(diagonal_w.abs() * least);
                let inverse = -pivot.recip();
                let (z, share) = ((below_w * inverse, rest.scale(inverse)), sum.0 + w.weight);
                Affine::write_z(z, own);
                Affine::write_z((z.0 * share, z.1.scale_add(share, sum.1)), sums);
            } else if Z {
                Affine::write_z((zero, Cx::zero(simd)), own);
            }

            let mut diagonal_v = mass_v.mul_add(v.mass[1], stiff_v * v.stiffness[0]);
            let (mut g, mut d) = (one * v.gradient[0], one * v.divergence[1]);
            let (mut kb, mut kc) = (k * w.gradient[0], k * w.divergence[1]);
            if i == 0 {
                // This level has no `v`. That is set to zero, or in the mean mode takes up the
                // equation that the pinned pressure leaves over.
                (diagonal_v, g, d) = (one - mode.gauge, mode.gauge, -mode.gauge);
            } else if i == first.len() {
                // This level has `v` alone, and these set the others to zero.
                (kb, kc) = (one, one);
            }

            // The three equations in this level's `v` and `w`, without its `p` and the level below.
            let (sum_v, sum_w) = (Affine::read(sums, V), Affine::read(sums, W));
            let known = read(simd, normal, i.wrapping_sub(1), lane).scale(-per_normal);
            let row_v = Affine { v: diagonal_v, w: zero, rest: known }
                .plus(Affine::read(above, V), mass_v * v.mass[2])
                .plus(sum_v, stiff_v * v.stiffness[1]);
            let mut known = f[0].scale(to_w[0]);
            if Z {
                known = f[1].scale_add(to_w[1], known);
            }
            let row_w = Affine { v: zero, w: diagonal_w, rest: Cx { re: known.im, im: -known.re } }
                .plus(Affine::read(above, W), above_w)
                .plus(sum_w, tail_w)
                .plus(Affine::read(above, P), -k * w.gradient[1]);
            let known = read(simd, pressure, i, lane).scale(-per_divergence);
            let continuity = Affine { v: d, w: kc, rest: known }.plus(sum_v, one * v.divergence[2]);
            let (below_v, below_c) = (mass_v * v.mass[0], k * w.divergence[0]);

            // A rotation of the first two gives one equation without the pressure, and one for it.
            let curl = row_v.scale(kb).plus(row_w, g);
            let norm = g.mul_add(g, kb * kb).recip();
            let (share_v, share_w) = (-g * norm, kb * norm);
            let for_p = row_v.scale(share_v).plus(row_w, share_w);
            let pivot = curl.v.mul_sub(continuity.w, curl.w * continuity.v);
            let before = (kb * kc).mul_sub(diagonal_v, g * d * diagonal_w);
            safe &= pivot.simd_gt(before.abs() * least) & (norm * T::default()).simd_eq(zero);

            // From here on, each is a function of the level below.
            let inverse = pivot.recip();
            let curl_rest = Affine { v: kb * below_v, w: g * below_w, rest: curl.rest };
            let continuity_rest = (below_c, continuity.rest);
            let new_v =
                curl_rest.scale(-continuity.w * inverse).plus_w(continuity_rest, curl.w * inverse);
            let new_w =
                curl_rest.scale(continuity.v * inverse).plus_w(continuity_rest, -curl.v * inverse);
            new_v.write(own, V);
            new_w.write(own, W);
            let new_p = Affine { v: share_v * below_v, w: share_w * below_w, rest: for_p.rest };
            new_p.plus(new_v, for_p.v).plus(new_w, for_p.w).write(own, P);
            let (sum_v, sum_w) = (Affine::read(sums, V), Affine::read(sums, W));
            Affine { v: sum_v.v + v.weight, ..sum_v }.through(new_v, new_w).write(sums, V);
            Affine { w: sum_w.w + w.weight, ..sum_w }.through(new_v, new_w).write(sums, W);
        }
        safe.to_bitmask()
    }

    /// Finds the unknowns from the lowest level up, and turns the velocity back.
    #[inline(always)]
    fn substitute<T: Real, S: Simd, const Z: bool>(
        &self,
        simd: S,
        mode: &Mode<T::Native<S>>,
        levels: &[T::Native<S>],
        (lines, lane): (&mut [Pair<T>], usize),
    ) {
        let [normal, first, second, pressure] =
            lines.get_disjoint_mut(self.places.clone()).expect("each component has its own line");
        let (&Mode { along, back, .. }, zeros) = (mode, [Cx::zero(simd); 3]);
        let (mut below, mut other_parity) = (zeros, zeros);
        for (i, level) in levels.chunks_exact(level_len(Z)).take(self.levels).enumerate() {
            let v = Affine::read(level, V).at(below[0], below[1]);
            let w = Affine::read(level, W).at(below[0], below[1]);
            let p = Affine::read(level, P).at(below[0], below[1]);
            write::<T, S>(normal, i.wrapping_sub(1), lane, v);
            write::<T, S>(pressure, i, lane, p.scale(mode.pressure));
            let (turned, mut z) = (Cx { re: w.im, im: -w.re }, zeros[0]);
            if Z {
                let (factor, rest) = Affine::read_z(level);
                z = below[2].scale_add(factor, rest);
                write::<T, S>(first, i, lane, z.scale_add(along[1], turned.scale(back[0])));
                write::<T, S>(second, i, lane, z.scale_add(-along[0], turned.scale(back[1])));
            } else {
                write::<T, S>(first, i, lane, turned.scale(back[0]));
            }
            (below, other_parity) = (other_parity, [v, w, z]);
        }
    }
}

/// Whether the derivative that joins a velocity to the pressure has a factor `i`.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Real,
    Imaginary,
}

/// Those of one velocity component, with its equation divided by its size.
#[derive(Clone, Copy)]
struct Coefficients<V> {
    per_size: V,
    mass: V,
    stiffness: V,
    gradient: V,
    divergence: V,
}

/// The coefficients of the real system in each lane.
struct Mode<V> {
    /// Those of the mass and the stiffness matrix. They sum to 1.
    normal: [V; 2],
    tangential: [V; 2],
    k: V,
    /// 1 where the constant of the pressure is pinned, and else 0.
    gauge: V,
    /// The factor of each component's equation, in the order of `places`.
    equations: [V; 4],
    /// The direction of the wave vector in the divergence, and in the gradient. They differ if the
    /// components have different units, but their dot product is 1.
    along: [V; 2],
    back: [V; 2],
    /// The unit of `p`.
    pressure: V,
}

impl Velocity {
    /// The component with its entries in each of the `levels`, if its matrices are those of a
    /// velocity whose unknown `j` belongs to level `j + shift`.
    fn new(
        terms: &[Piece],
        [component, pressure]: [usize; 2],
        shift: usize,
        levels: usize,
    ) -> Result<Option<(Self, Vec<[f64; ENTRIES]>)>> {
        let mut velocity = Self { component, pieces: [None; 4] };
        let mut table = tabulate(levels, |_| [0.0; ENTRIES])?;
        for (t, Piece { test, trial, matrix }) in terms.iter().enumerate() {
            // Each column of the table that the matrix fills, with its offset in levels.
            let is_diagonal = matrix.diagonals.iter().all(|diagonal| diagonal.offset == 0);
            let (role, band, tail): (_, &[(usize, isize)], _) = match ([*test, *trial], shift) {
                (own, _) if own == [component; 2] && is_diagonal => {
                    (Role::Stiffness, &[(3, 0)], Some(4))
                }
                (own, _) if own == [component; 2] => (Role::Mass, &[(0, -2), (1, 0), (2, 2)], None),
                (own, 0) if own == [component, pressure] => {
                    (Role::Gradient, &[(5, 0), (6, 2)], None)
                }
                (own, _) if own == [component, pressure] => (Role::Gradient, &[(5, 0)], None),
                (own, 0) if own == [pressure, component] => {
                    (Role::Divergence, &[(7, -2), (8, 0)], None)
                }
                (own, _) if own == [pressure, component] => (Role::Divergence, &[(8, 0)], Some(9)),
                _ => continue,
            };
            let shifts = [test, trial].map(|&c| if c == component { shift } else { 0 });
            // The sign of a form's term may lie in its matrix or in its coefficient.
            let middle = FEWEST_LEVELS / 2;
            let mut sign = matrix.entry(middle - shifts[0], middle - shifts[1]).signum();
            if let (Role::Divergence, 1) = (role, shift) {
                sign = -sign;
            }
            let is_new = velocity.pieces[role as usize].replace((t, sign)).is_none();
            if !(is_new
                && copy_band(matrix, shifts, sign, band, &mut table)
                && copy_tails(matrix, shifts, sign, tail, &mut table))
            {
                return Ok(None);
            }
        }
        let has = |role: Role| velocity.pieces[role as usize].is_some();
        Ok((has(Role::Gradient) && has(Role::Divergence)).then_some((velocity, table)))
    }

    /// Also gives the lanes in which they have the right phases, and make `H` definite.
    #[inline(always)]
    fn coefficients<T: Real, S: Simd>(
        &self,
        simd: S,
        c: &[Pair<T>],
        lane: usize,
        phase: Phase,
    ) -> (Coefficients<T::Native<S>>, Lanes) {
        let zero = splat::<T, S>(simd, 0.0);
        let (mut values, mut fits) = ([zero; 4], zero.simd_eq(zero));
        for (role, piece) in self.pieces.iter().enumerate() {
            let &Some((t, sign)) = piece else { continue };
            let Cx { re, im } = c[t].part(simd, lane);
            let is_real = phase == Phase::Real || role < Role::Gradient as usize;
            let (value, other) = if is_real { (re, im) } else { (im, re) };
            values[role] = value * T::of(sign);
            fits &= other.simd_eq(zero);
        }
        let [mass, stiffness, gradient, divergence] = values;
        let per_size = (mass + stiffness).recip();
        let (mass, stiffness) = (mass * per_size, stiffness * per_size);
        fits &= mass.simd_ge(zero) & stiffness.simd_ge(zero);
        let gradient = gradient * per_size;
        (Coefficients { per_size, mass, stiffness, gradient, divergence }, fits.to_bitmask())
    }
}

/// Copies each diagonal to the column of the table that `band` has for it. Tells whether all have
/// one. `shifts` takes the rows and the columns of the matrix to levels.
fn copy_band(
    matrix: &Structured,
    shifts: [usize; 2],
    sign: f64,
    band: &[(usize, isize)],
    table: &mut [[f64; ENTRIES]],
) -> bool {
    matrix.diagonals.iter().all(|diagonal| {
        let offset = diagonal.offset + shifts[1] as isize - shifts[0] as isize;
        let Some(&(column, _)) = band.iter().find(|place| place.1 == offset) else { return false };
        let values = table[shifts[0]..].iter_mut().zip(&diagonal.values);
        values.for_each(|(level, value)| level[column] = sign * value);
        true
    })
}

/// Copies the left factors of the tails to a `column`, and the right ones to the weights of the
/// sum. Tells whether they are multiples of that one sum over the higher levels of a parity.
fn copy_tails(
    matrix: &Structured,
    shifts: [usize; 2],
    sign: f64,
    column: Option<usize>,
    table: &mut [[f64; ENTRIES]],
) -> bool {
    const WEIGHT: usize = ENTRIES - 1;
    matrix.tails.iter().all(|tail| {
        let (left, right) = (nonzero(&tail.left, shifts[0]), nonzero(&tail.right, shifts[1]));
        let (Some(column), Some((last, end))) = (column, right.clone().last()) else {
            return false;
        };
        let offset = tail.offset + shifts[1] as isize - shifts[0] as isize;
        if !(1..=2).contains(&offset)
            || left.clone().chain(right.clone()).any(|x| x.0 % 2 != last % 2)
        {
            return false;
        }
        if table.iter().skip(last % 2).step_by(2).all(|level| level[WEIGHT] == 0.0) {
            right.for_each(|(level, value)| table[level][WEIGHT] = value);
        }
        let ratio = end / table[last][WEIGHT];
        left.clone().for_each(|(level, value)| table[level][column] += sign * ratio * value);
        // No row reaches the lowest levels.
        let reached = left.clone().next().map_or(table.len(), |(level, _)| level + 2);
        (reached..table.len()).step_by(2).all(|level| {
            let value = tail.right.get(level - shifts[1]).copied().unwrap_or(0.0);
            (value - ratio * table[level][WEIGHT]).abs() <= ROUNDINGS * f64::EPSILON * value.abs()
        })
    })
}

/// The values that are not zero, each with its index plus `shift`.
fn nonzero(values: &[f64], shift: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    (shift..).zip(values.iter().copied()).filter(|&(_, value)| value != 0.0)
}

/// The registers of a level: an [`Affine`] for each of `V`, `W` and `P`, and perhaps three for `z`.
const fn level_len(has_z: bool) -> usize {
    if has_z { Z_START + 3 } else { Z_START }
}

const V: usize = 0;
const W: usize = 4;
const P: usize = 8;
const Z_START: usize = 12;

/// The function `v · V + w · W + rest` of the velocities `V` and `W` of some level.
#[derive(Clone, Copy)]
struct Affine<N> {
    v: N,
    w: N,
    rest: Cx<N>,
}

impl<N: Copy> Affine<N> {
    #[inline(always)]
    fn read(level: &[N], at: usize) -> Self {
        Self { v: level[at], w: level[at + 1], rest: Cx { re: level[at + 2], im: level[at + 3] } }
    }

    #[inline(always)]
    fn write(self, level: &mut [N], at: usize) {
        (level[at], level[at + 1]) = (self.v, self.w);
        (level[at + 2], level[at + 3]) = (self.rest.re, self.rest.im);
    }

    /// `z` has one factor, of the `z` below, and a rest.
    #[inline(always)]
    fn read_z(level: &[N]) -> (N, Cx<N>) {
        (level[Z_START], Cx { re: level[Z_START + 1], im: level[Z_START + 2] })
    }

    #[inline(always)]
    fn write_z((factor, rest): (N, Cx<N>), level: &mut [N]) {
        (level[Z_START], level[Z_START + 1], level[Z_START + 2]) = (factor, rest.re, rest.im);
    }

    #[inline(always)]
    fn scale<S: Simd>(self, factor: N) -> Self
    where
        N: SimdFloat<S>,
    {
        Self { v: self.v * factor, w: self.w * factor, rest: self.rest.scale(factor) }
    }

    /// `self + factor · other`.
    #[inline(always)]
    fn plus<S: Simd>(self, other: Self, factor: N) -> Self
    where
        N: SimdFloat<S>,
    {
        Self { v: other.v.mul_add(factor, self.v), ..self.plus_w((other.w, other.rest), factor) }
    }

    /// The same for a function of `W` alone.
    #[inline(always)]
    fn plus_w<S: Simd>(self, (w, rest): (N, Cx<N>), factor: N) -> Self
    where
        N: SimdFloat<S>,
    {
        Self { v: self.v, w: w.mul_add(factor, self.w), rest: rest.scale_add(factor, self.rest) }
    }

    #[inline(always)]
    fn at<S: Simd>(self, v: Cx<N>, w: Cx<N>) -> Cx<N>
    where
        N: SimdFloat<S>,
    {
        v.scale_add(self.v, w.scale_add(self.w, self.rest))
    }

    /// The same value, for velocities that are these functions of another level.
    #[inline(always)]
    fn through<S: Simd>(self, v: Self, w: Self) -> Self
    where
        N: SimdFloat<S>,
    {
        Self {
            v: v.v.mul_add(self.v, w.v * self.w),
            w: v.w.mul_add(self.v, w.w * self.w),
            rest: self.at(v.rest, w.rest),
        }
    }
}

#[inline(always)]
fn splat<T: Real, S: Simd>(simd: S, value: f64) -> T::Native<S> {
    T::Native::<S>::splat(simd, T::of(value))
}

#[inline(always)]
fn is_close<T: Real, S: Simd>(a: T::Native<S>, b: T::Native<S>) -> Lanes {
    (a - b).abs().simd_le(a * T::of(ROUNDINGS * T::EPSILON.to_f64())).to_bitmask()
}

/// Zero outside the line.
#[inline(always)]
fn read<T: Real, S: Simd>(simd: S, line: &[Pair<T>], i: usize, lane: usize) -> Cx<T::Native<S>> {
    if let Some(pair) = line.get(i) { pair.part(simd, lane) } else { Cx::zero(simd) }
}

#[inline(always)]
fn write<T: Real, S: Simd>(line: &mut [Pair<T>], i: usize, lane: usize, value: Cx<T::Native<S>>) {
    if let Some(pair) = line.get_mut(i) {
        pair.set_part::<S>(lane, value);
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::basis::Integrand;
    use crate::{Basis, BasisSpec, Boundary, Family, Quadrature};

    /// Whether `a u - b ∇²u + ∇p` and `div u` need no other solver, with this wave vector. The bases
    /// are those of `u_x`, `u_y`, `u_z` and `p`, with the walls across `y`.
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
                    assert!(!accepts::<f64>(bases, [-100.0, 1.0], [1.0, 1.0]));
                }
            }
        }
    }
}
