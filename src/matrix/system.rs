//! The systems `Σ_t c_t A_t u = f` of a strip, one for each line, with the line's own `c_t`.
//!
//! A line may hold several coupled components; each `A_t` takes one to the equations of another.
//! Wall values move to the right-hand side. Nothing is factorised ahead of a solve. A line's
//! solution does not depend, in any bit, on the other lines of its strip.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask};

use super::banded::{Banded, Shortcut};
use super::coupled::Coupled;
use super::definite::Definite;
use super::dense::DenseSolver;
use super::differences::{Pinning, level};
use super::pivoted::Pivoted;
use super::product::add_column;
use super::range::{Annex, MODERATE, MOST_LANES, power_of_two, rescale};
use super::unpivoted::Unpivoted;
use super::{Structured, diagonal};
use crate::array::Precision;
use crate::error::{Result, tabulate};
use crate::simd::{Cx, Pair, Real, Wide, dispatch};

/// A set of a strip's lines, one bit for each.
pub(crate) type Lanes = u64;

/// One matrix of a system.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    /// The component whose equations are its rows.
    pub test: usize,
    /// The component that it multiplies.
    pub trial: usize,
    pub matrix: Arc<Structured>,
}

/// What the stored line of one component holds: the unknowns first, and perhaps wall values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LineLayout {
    pub free: usize,
    pub walls: Range<usize>,
    pub len: usize,
}

impl LineLayout {
    /// A line of unknowns alone.
    pub fn plain(len: usize) -> Self {
        Self { free: len, walls: len..len, len }
    }
}

/// What a system is planned for.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    /// The threads that can solve at once without allocating.
    pub threads: usize,
    /// The lines whose factors are worth keeping, if those are dense.
    pub lines: usize,
}

impl Load {
    /// One thread, and one matrix for all lines.
    pub const SINGLE: Self = Self { threads: 1, lines: 1 };
}

/// Which unknowns are set to zero where no equation sees them, so that the system is not singular.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Gauge {
    None,
    /// The first of some values at points, where the equations see only their differences.
    Level,
    /// This one of a scalar, where its own test function is orthogonal to every term.
    Untested(usize),
    /// The first of each component, which multiplies the constant.
    First,
    /// Any of them, as along a Fourier axis.
    Any,
}

/// Unknowns that appear in the same pieces. Where all of those have no coefficient, the unknowns
/// get a 1 on the diagonal, which leaves one equation unused for each.
#[derive(Debug)]
struct Gauged {
    component: usize,
    seen_by: Vec<usize>,
    unknowns: Vec<usize>,
}

#[derive(Debug)]
enum Method {
    Diagonal,
    Banded(Box<Banded>),
    Coupled(Box<Coupled>),
    Dense(Box<DenseSolver>),
}

/// A plan for solving strips of lines. Several threads can use it at once.
#[derive(Debug)]
pub(crate) struct LineSystem {
    /// The caller's pieces, and then one for each entry of `gauged` or one for `pinning`.
    pieces: Vec<Piece>,
    gauged: Vec<Gauged>,
    pinning: Option<Pinning>,
    layouts: Vec<LineLayout>,
    method: Method,
}

impl LineSystem {
    /// A system for components of these layouts, which have one length.
    pub fn new(
        mut pieces: Vec<Piece>,
        layouts: Vec<LineLayout>,
        gauge: Gauge,
        load: Load,
    ) -> Result<Self> {
        let given = pieces.len();
        let gauged = find_gauged(&pieces, &layouts, gauge)?;
        for &Gauged { component, ref unknowns, .. } in &gauged {
            let mut ones = tabulate(layouts[component].free, |_| 0.0)?;
            unknowns.iter().for_each(|&k| ones[k] = 1.0);
            let matrix = Arc::new(Structured::diagonal(ones));
            pieces.push(Piece { test: component, trial: component, matrix });
        }
        let pinning = (gauge == Gauge::Level).then(|| Pinning::new(&pieces)).transpose()?;
        let (pinning, added) = pinning.unzip();
        pieces.extend(added);
        let fast = if layouts.len() > 1 {
            Coupled::new(&pieces, given, &layouts)?.map(|solver| Method::Coupled(solver.into()))
        } else if pieces.iter().all(|piece| diagonal::covers(&piece.matrix)) {
            Some(Method::Diagonal)
        } else if let Some(pivoted) = Pivoted::new(&pieces, &layouts)? {
            let shortcut = match gauge {
                Gauge::Level => Unpivoted::new(&pivoted)?.map(Shortcut::Unpivoted),
                Gauge::None | Gauge::First => {
                    let definite = Definite::new(&pieces[..given], layouts[0].free)?;
                    definite.map(|solver| Shortcut::Definite(solver, given))
                }
                _ => None,
            };
            Some(Method::Banded(Box::new(Banded { shortcut, pivoted })))
        } else {
            None
        };
        let method = match fast {
            Some(method) => method,
            None => Method::Dense(DenseSolver::new(&pieces, &layouts, load)?.into()),
        };
        Ok(Self { pieces, gauged, pinning, layouts, method })
    }

    /// Whether a solve costs O(N³) for each line.
    pub fn is_dense(&self) -> bool {
        matches!(self.method, Method::Dense(_))
    }

    /// The pairs of scratch that [`LineSystem::solve`] needs.
    pub fn scratch(&self) -> usize {
        let (pieces, lines) = (self.pieces.len(), self.layouts.len() * self.layouts[0].len);
        pieces
            + match &self.method {
                Method::Banded(banded) => banded.scratch(),
                Method::Coupled(coupled) => coupled.scratch(pieces, lines),
                Method::Diagonal | Method::Dense(_) => 0,
            }
    }

    /// Turns the right-hand sides in `lines`, one component after the other, into solutions. Only
    /// the `live` lanes count. Returns the first of them whose matrix is singular.
    ///
    /// Each piece has its coefficients and their [`Annex`].
    pub fn solve<T: Real>(
        &self,
        [coefficients, annexes]: [&[Pair<T>]; 2],
        live: Lanes,
        lines: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Result<Option<usize>> {
        let given = coefficients.len();
        let (c, scratch) = scratch.split_at_mut(self.pieces.len());
        c[..given].copy_from_slice(coefficients);
        for (ones, gauged) in c[given..].iter_mut().zip(&self.gauged) {
            *ones = Pair::default();
            for lane in 0..T::LANES {
                let absent = |&t: &usize| annexes[t].presence()[lane] == T::default();
                ones.re[lane] = gauged.seen_by.iter().all(absent).into();
            }
        }
        if T::PRECISION == Precision::Single {
            self.remove_gains(&mut c[..given], annexes, lines);
        }
        let mut pinned = 0;
        if let Some(pinning) = &self.pinning {
            (pinned, c[given]) = pinning.find(&c[..given], annexes);
        }
        fill_idle_lanes(c, live);
        self.subtract_walls(c, lines);
        self.clear_gauged(&c[given..], lines);

        let real = real_lanes(c);
        let singular = match &self.method {
            Method::Diagonal => diagonal::solve(&self.pieces, c, real, &mut lines[..self.free()]),
            Method::Banded(banded) => banded.solve(c, real, lines, scratch),
            Method::Coupled(coupled) => {
                coupled.solve((&self.pieces, &self.layouts), c, lines, scratch)
            }
            Method::Dense(dense) => dense.solve(&self.pieces, c, live, lines)?,
        };

        level(pinned, lines);
        self.clear_gauged(&c[given..], lines);
        for (line, layout) in lines.chunks_mut(self.layouts[0].len.max(1)).zip(&self.layouts) {
            let unused = (layout.free..line.len()).filter(|k| !layout.walls.contains(k));
            unused.for_each(|k| line[k] = Pair::default());
        }
        Ok((singular & live != 0).then(|| (singular & live).trailing_zeros() as usize))
    }

    /// The solver that can work on an array's own rows, if there is one.
    pub fn unpivoted(&self) -> Option<&Unpivoted> {
        let Method::Banded(banded) = &self.method else { return None };
        if let Some(Shortcut::Unpivoted(solver)) = &banded.shortcut { Some(solver) } else { None }
    }

    /// Whether all lines have real and moderate coefficients, and none is pinned. Then
    /// [`LineSystem::unpivoted`] takes them as they are, with 0 for one more piece.
    pub fn is_ordinary<T: Real>(&self, [c, annexes]: [&[Pair<T>]; 2]) -> bool {
        real_lanes(c) == first_lanes(T::LANES)
            && has_no_gains(annexes)
            && self.pinning.as_ref().is_some_and(|pinning| pinning.find(c, annexes).0 == 0)
    }

    /// Whether a line with these pieces present leaves a component's first unknown to the gauge.
    pub fn fixes_constant(&self, component: usize, present: impl Fn(usize) -> bool) -> bool {
        let first = self.gauged.iter().find(|g| g.component == component && g.unknowns[0] == 0);
        first.is_some_and(|gauged| !gauged.seen_by.iter().any(|&t| present(t)))
    }

    fn free(&self) -> usize {
        self.layouts[0].free
    }

    /// Scales each equation that has an extreme coefficient, so that the gains can be multiplied
    /// into `c`.
    fn remove_gains<T: Real>(&self, c: &mut [Pair<T>], annexes: &[Pair<T>], lines: &mut [Pair<T>]) {
        let gain = |t: usize, lane: usize| annexes[t].gain()[lane].to_f64();
        if has_no_gains(annexes) {
            return;
        }
        for (test, layout) in self.layouts.iter().enumerate() {
            let own = || (0..annexes.len()).filter(|&t| self.pieces[t].test == test);
            let mut factors = [1.0; MOST_LANES];
            for lane in (0..T::LANES).filter(|&lane| own().any(|t| gain(t, lane) != 1.0)) {
                let size = |t: usize| {
                    c[t].re[lane].to_f64().abs().max(c[t].im[lane].to_f64().abs()) * gain(t, lane)
                };
                let sizes = || own().map(size).filter(|&size| size > 0.0);
                let largest = sizes().fold(0.0, f64::max);
                // Small coefficients need room too, as some unknowns may have no others.
                let middle = (largest * sizes().fold(largest, f64::min)).sqrt();
                factors[lane] = power_of_two(middle.max(largest / MODERATE)).recip();
                for t in own() {
                    let Pair { re, im } = &mut c[t];
                    for part in [&mut re[lane], &mut im[lane]] {
                        *part = T::of(part.to_f64() * gain(t, lane) * factors[lane]);
                    }
                }
            }
            rescale(&factors, &mut lines[test * layout.len..][..layout.free]);
        }
    }

    fn subtract_walls<T: Real>(&self, c: &[Pair<T>], lines: &mut [Pair<T>]) {
        let [_, no_gain] = super::in_all_lanes(1.0.into());
        let len = self.layouts[0].len;
        for (piece, c) in self.pieces.iter().zip(c) {
            for column in &piece.matrix.walls {
                let Some(&wall) = lines.get(piece.trial * len + column.slot) else { continue };
                let equations = &mut lines[piece.test * len..];
                dispatch!(simd => {
                    add_column(simd, [c, &no_gain], &column.values, -wall.get(simd), equations)
                });
            }
        }
    }

    fn clear_gauged<T: Real>(&self, ones: &[Pair<T>], lines: &mut [Pair<T>]) {
        for (ones, gauged) in ones.iter().zip(&self.gauged) {
            let seen = (0..T::LANES).filter(|&lane| ones.re[lane] == T::default());
            let seen = seen.fold(0, |lanes, lane| lanes | 1 << lane);
            if seen != first_lanes(T::LANES) {
                let line = &mut lines[gauged.component * self.layouts[0].len..];
                gauged.unknowns.iter().for_each(|&k| keep_lanes(seen, &mut line[k..=k]));
            }
        }
    }
}

fn find_gauged(pieces: &[Piece], layouts: &[LineLayout], gauge: Gauge) -> Result<Vec<Gauged>> {
    if let (Gauge::Untested(k), [layout]) = (gauge, layouts) {
        let tests = |&t: &usize| (0..layout.free).any(|j| pieces[t].matrix.entry(k, j) != 0.0);
        let seen_by = (0..pieces.len()).filter(tests).collect();
        return Ok(vec![Gauged { component: 0, seen_by, unknowns: vec![k] }]);
    }
    let mut all = Vec::<Gauged>::new();
    for (component, layout) in layouts.iter().enumerate() {
        let own = || (0..pieces.len()).filter(|&t| pieces[t].trial == component);
        let candidates = match gauge {
            Gauge::None | Gauge::Level | Gauge::Untested(_) => 0,
            Gauge::First => layout.free.min(1),
            Gauge::Any => layout.free,
        };
        for k in 0..candidates {
            let seen_by: Vec<_> = own().filter(|&t| !pieces[t].matrix.column_is_zero(k)).collect();
            match all.iter_mut().find(|g| g.component == component && g.seen_by == seen_by) {
                Some(gauged) => gauged.unknowns.push(k),
                None => {
                    let mut unknowns = crate::error::reserved(candidates - k)?;
                    unknowns.push(k);
                    all.push(Gauged { component, seen_by, unknowns });
                }
            }
        }
    }
    Ok(all)
}

fn has_no_gains<T: Real>(annexes: &[Pair<T>]) -> bool {
    annexes.iter().all(|annex| annex.gain().iter().all(|&gain| gain == T::of(1.0)))
}

/// The lanes in which every coefficient is real.
pub(super) fn real_lanes<T: Real>(c: &[Pair<T>]) -> Lanes {
    dispatch!(simd => {
        let mut lanes = first_lanes(T::LANES);
        for c in c {
            lanes &= c.im.get(simd).simd_eq(T::default()).to_bitmask();
        }
        lanes
    })
}

pub(crate) fn first_lanes(count: usize) -> Lanes {
    (1 << count) - 1
}

/// Gives the lanes that do not count the coefficients of one that does, so that they need no care.
pub(super) fn fill_idle_lanes<T: Real>(coefficients: &mut [Pair<T>], live: Lanes) {
    if live == 0 || live == first_lanes(T::LANES) {
        return;
    }
    let model = live.trailing_zeros() as usize;
    for c in coefficients {
        for lane in (0..T::LANES).filter(|lane| live >> lane & 1 == 0) {
            (c.re[lane], c.im[lane]) = (c.re[model], c.im[model]);
        }
    }
}

/// Sets all other lanes of `rows` to zero, whatever they hold.
pub(crate) fn keep_lanes<T: Real>(lanes: Lanes, rows: &mut [Pair<T>]) {
    dispatch!(simd => keep(simd, lanes, rows));
}

#[inline(always)]
fn keep<T: Real, S: Simd>(simd: S, lanes: Lanes, rows: &mut [Pair<T>]) {
    let mask = <Wide<T, S> as SimdBase<S>>::Mask::from_bitmask(simd, lanes);
    let zero = Wide::<T, S>::splat(simd, T::default());
    for row in rows {
        let Cx { re, im } = row.get(simd);
        row.set(Cx { re: mask.select(re, zero), im: mask.select(im, zero) });
    }
}

/// `|re| + |im|`.
#[inline(always)]
pub(super) fn magnitude<S: Simd, V: SimdFloat<S>>(z: Cx<V>) -> V {
    z.re.abs() + z.im.abs()
}

/// `a * b + c`.
#[inline(always)]
pub(crate) fn times_add<S: Simd, V: SimdFloat<S>>(a: Cx<V>, b: Cx<V>, c: Cx<V>) -> Cx<V> {
    Cx { re: -a.im, im: a.re }.scale_add(b.im, a.scale_add(b.re, c))
}

/// `1 / z`, scaled so that the square of `z` need not be in range.
#[inline(always)]
pub(super) fn reciprocal<S: Simd, V: SimdFloat<S>>(z: Cx<V>) -> Cx<V> {
    let shrink = magnitude(z).recip();
    let unit = z.scale(shrink);
    let factor = shrink / unit.re.mul_add(unit.re, unit.im * unit.im);
    Cx { re: unit.re * factor, im: -unit.im * factor }
}

/// The size below which a pivot of `n` equations is rounding error, relative to its column.
pub(super) fn pivot_floor(epsilon: f64, n: usize) -> f64 {
    4.0 * epsilon * (n as f64).sqrt()
}
