//! One stage of an implicit time step in one pass over memory: `u ← A⁻¹(a X + B u + b N)`, and
//! further sums of that kind, which later stages need.

use super::direct::DirectSolver;
use super::{Evaluation, TensorOperator, TensorSolver};
use crate::array::{Patch, View, ViewMut};
use crate::basis::Walls;
use crate::error::Result;
use crate::pencil::{Activity, Work, signature};
use crate::simd::{Pair, Real, dispatch, with_precision};
use crate::space::{Side, Space};
use crate::strip::{Strip, Sweep};

/// The ports of a sweep. The first has the results of a fused product, if there is one.
mod port {
    pub const STATE: usize = 1;
    pub const WALLS: usize = 2;
    pub const FIRST_ARRAY: usize = 3;
}

/// `stored · X + product · B u + term · N`, where `X` is an array. A weight `[a, b]` is `a + b f`,
/// with a factor `f` for each component. What has the weight zero is not read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sum {
    pub array: usize,
    pub stored: [f64; 2],
    pub product: f64,
    pub term: [f64; 2],
}

impl Sum {
    /// The weights of `X`, `B u` and `N` in a component with this `factor`.
    pub fn weights(&self, factor: f64) -> [f64; 3] {
        let weight = |[a, b]: [f64; 2]| a + b * factor;
        [weight(self.stored), self.product, weight(self.term)]
    }
}

/// What a stage adds up.
pub(crate) struct Sums<'a> {
    /// The last is the right-hand side. Each of the others replaces its array.
    pub sums: &'a [Sum],
    /// They have the state's shape.
    pub arrays: &'a [ViewMut<'a>],
    /// The array that holds `N`, unless a fused product gives that.
    pub term: usize,
    /// Whether a fused product's `N` is stored there.
    pub keeps_term: bool,
    /// For each component.
    pub factors: &'a [f64],
}

impl Sums<'_> {
    pub const MAX_ARRAYS: usize = 5;
}

/// The parts of an update, which share a space whose lines are each on one rank.
pub(crate) struct Update<'a> {
    space: &'a Space,
    axis: usize,
    explicit: &'a TensorOperator,
    implicit: &'a DirectSolver,
    sums: &'a Sums<'a>,
}

/// What the strips of one sweep have in common.
#[derive(Clone, Copy)]
struct Job<'a> {
    sums: &'a [Sum],
    factors: &'a [f64],
    fields: usize,
    /// The port that `N` is stored to.
    kept_term: Option<usize>,
    walls_move: bool,
}

impl<'a> Update<'a> {
    /// The update with `B` and `A`, if one pass can do it.
    pub fn new(
        space: &'a Space,
        explicit: &'a TensorOperator,
        implicit: &'a TensorSolver,
        sums: &'a Sums<'a>,
    ) -> Option<Self> {
        let (axis, implicit) = (explicit.local_line()?, implicit.direct()?);
        Some(Self { space, axis, explicit, implicit, sums })
    }

    /// Updates `state`, in the last pass of a fused `evaluation` of `N` if there is one. Without
    /// checked `walls`, the wall values stay. Collective.
    pub fn run(
        &self,
        evaluation: Option<Evaluation>,
        walls: Option<View>,
        state: ViewMut,
    ) -> Result<()> {
        let (space, team) = (self.space, self.space.team());
        let Sums { sums, arrays, term, keeps_term, factors } = *self.sums;
        let check = |work: &mut Work| {
            let batch = self.explicit.check(&state, &state)?;
            self.implicit.prepare()?;
            let fused = evaluation.map(|it| it.reserve(state.precision(), work)).transpose()?;
            let scales = [&self.explicit.scales, &self.implicit.scales];
            Ok((signature(("update", space.signature(), batch, scales)), (batch, fused)))
        };
        team.collective(check, |work, (batch, fused)| {
            let own = space.output(Side::Spectral, state);
            let mut patches = [own; port::FIRST_ARRAY + Sums::MAX_ARRAYS];
            if let Some(walls) = walls {
                let start = space.region(Side::Spectral).with(self.axis, 0, 0).start;
                patches[port::WALLS] = Patch::input(walls, &start[..space.rank()]);
            }
            for (patch, &array) in patches[port::FIRST_ARRAY..].iter_mut().zip(arrays) {
                *patch = space.output(Side::Spectral, array);
            }
            let ports = patches.each_ref().map(std::slice::from_ref);
            let (ports, term) =
                (&ports[..port::FIRST_ARRAY + arrays.len()], port::FIRST_ARRAY + term);
            let job = Job {
                sums,
                factors,
                fields: batch * space.components(),
                kept_term: (keeps_term && fused.is_some()).then_some(term),
                walls_move: walls.is_some(),
            };
            let (parts, len) = ((space, self.axis, self.explicit, self.implicit), self.len());
            let scratch_len = len + self.explicit.scratch_len().max(self.implicit.scratch_len());
            with_precision!(state.precision(), T => match fused {
                Some(fused) => {
                    let finish = |strip: &Strip<T>, terms: &mut _, rows: &mut _| {
                        job.update(parts, strip, terms, rows)
                    };
                    fused.run::<T>([own; 2], &ports[1..], scratch_len, &finish, work);
                    Ok(())
                }
                None => team.timed(Activity::Solves, || {
                    let sweep = Sweep { threads: &team.threads, ..Sweep::new(self.axis, ports) };
                    sweep.run::<T>(job.fields * len + scratch_len, &|strip, rows| {
                        let (terms, rows) = rows.split_at_mut(job.fields * len);
                        for (field, line) in terms.chunks_mut(len).enumerate() {
                            if factors[field % factors.len()] != 0.0 {
                                strip.load(term, field, line);
                            }
                        }
                        job.update(parts, strip, terms, rows)
                    })
                }),
            })
        })
    }

    fn len(&self) -> usize {
        self.space.shape(Side::Spectral)[self.axis]
    }
}

impl Job<'_> {
    /// Updates one strip, whose `N` is in `sides`.
    fn update<T: Real>(
        &self,
        (space, axis, explicit, implicit): (&Space, usize, &TensorOperator, &DirectSolver),
        strip: &Strip<T>,
        sides: &mut [Pair<T>],
        rows: &mut [Pair<T>],
    ) -> Result<()> {
        let (len, components) = (space.shape(Side::Spectral)[axis], space.components());
        let ((stored, rows), batch) = (rows.split_at_mut(len), self.fields / components);
        explicit.along_lines(strip, port::STATE, batch, rows, |field, product, inputs| {
            let (side, component) = (&mut sides[field * len..][..len], field % components);
            self.kept_term.inspect(|&port| strip.store(port, field, side));
            for (index, sum) in self.sums.iter().enumerate() {
                let ([x, p, n], port) =
                    (sum.weights(self.factors[component]), port::FIRST_ARRAY + sum.array);
                if x != 0.0 {
                    strip.load(port, field, stored);
                }
                if index + 1 == self.sums.len() {
                    blend((p, product), (x, stored), (n, side));
                } else {
                    blend((p, product), (n, side), (x, stored));
                    strip.store(port, field, stored);
                }
            }
            let slots = space.bases_of(field)[axis].layout().walls;
            if self.walls_move {
                let mut walls = Walls::<T>::default();
                strip.load(port::WALLS, field, &mut walls);
                side[slots.clone()].copy_from_slice(&walls[..slots.len()]);
            } else {
                side[slots.clone()].copy_from_slice(&inputs[component * len..][slots]);
            }
        });
        let load =
            |field: usize, line: &mut [Pair<T>]| line.copy_from_slice(&sides[field * len..][..len]);
        implicit.solve_strip(strip, self.fields, rows, load, port::STATE)
    }
}

/// `z ← a x + b y + c z`, where `y` and `z` may hold anything if their weights are zero.
fn blend<T: Real>(
    (a, x): (f64, &[Pair<T>]),
    (b, y): (f64, &[Pair<T>]),
    (c, z): (f64, &mut [Pair<T>]),
) {
    let ([has_y, has_z], [a, b, c]) = ([b != 0.0, c != 0.0], [a, b, c].map(T::of));
    dispatch!(simd => for ((x, y), z) in x.iter().zip(y).zip(z) {
        let mut sum = x.get(simd).scale(a);
        if has_y {
            sum = y.get(simd).scale_add(b, sum);
        }
        if has_z {
            sum = z.get(simd).scale_add(c, sum);
        }
        z.set(sum);
    });
}
