//! Standing waves: `u = Σ û_k cos(κ_k (x - a))`, or the same with sines, on evenly spaced points.
//!
//! With `m` cells of width `h`, point `j` is `a + (j + α) h` and `κ_k = (k + β) π/(b - a)`. Points
//! and modes are counted here in halves, as `2(j + α)` and `2(k + β)`. The *Nyquist mode* has
//! `k + β = m`. It and the constant have twice the mass of the other modes.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use super::{BasisSpec, Family, Nyquist, Projection, Purpose, Quadrature, Scaling};
use crate::error::Result;
use crate::kernel::{Line, Parity, Planner, Program, RealToReal, Shift};

/// What a line of standing waves stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WaveLayout {
    pub parity: Parity,
    /// `2α`.
    pub first_point: usize,
    /// `2β`.
    pub first_mode: usize,
}

impl WaveLayout {
    /// The layout of a basis, if it is made of standing waves.
    pub fn of(family: Family, quadrature: Quadrature) -> Option<Self> {
        let centres = usize::from(quadrature == Quadrature::Gauss);
        let (parity, first_point, first_mode) = match family {
            Family::Cosine => (Parity::Cosine, centres, 0),
            Family::Sine => (Parity::Sine, centres, 0),
            Family::Redft00 => (Parity::Cosine, 0, 0),
            Family::Redft10 => (Parity::Cosine, 1, 0),
            Family::Redft01 => (Parity::Cosine, 0, 1),
            Family::Redft11 => (Parity::Cosine, 1, 1),
            Family::Rodft00 => (Parity::Sine, 2, 2),
            Family::Rodft10 => (Parity::Sine, 1, 2),
            Family::Rodft01 => (Parity::Sine, 2, 1),
            Family::Rodft11 => (Parity::Sine, 1, 1),
            _ => return None,
        };
        Some(Self { parity, first_point, first_mode })
    }

    /// The cells of a grid of this many `points`.
    pub fn cells(self, points: usize) -> usize {
        match (self.first_point, self.first_mode) {
            (0, 0) => points - 1,
            (2, 2) => points + 1,
            _ => points,
        }
    }

    /// The fewest points that leave one function.
    pub fn fewest_points(self) -> usize {
        1 + self.vanishing(self.first_mode) + usize::from(self.cells(1) == 0)
    }

    /// The number of the mode in a `slot`, in halves.
    pub fn mode(self, slot: usize) -> usize {
        2 * slot + self.first_mode
    }

    /// How many points or modes from the `first` on have a sine that is zero.
    fn vanishing(self, first: usize) -> usize {
        usize::from(self.parity == Parity::Sine && first == 0)
    }

    /// What `order` derivatives make of each function, and with which sign.
    pub fn derivative(self, order: usize) -> (Parity, f64) {
        let quarters = order + if self.parity == Parity::Sine { 3 } else { 0 };
        let turns = [(Parity::Cosine, 1.0), (Parity::Sine, -1.0)];
        let (parity, sign) = turns[quarters % 2];
        (parity, if quarters % 4 < 2 { sign } else { -sign })
    }
}

pub(crate) struct Waves {
    pub layout: WaveLayout,
    n: usize,
    points: usize,
    retained: usize,
    nyquist: Nyquist,
    scaling: Scaling,
    length: f64,
    transform: RealToReal,
}

impl Waves {
    pub(super) fn new(spec: &BasisSpec, layout: WaveLayout) -> Result<Self> {
        let points = spec.grid_len();
        Ok(Self {
            layout,
            n: spec.n,
            points,
            retained: spec.retained_len(),
            nyquist: spec.nyquist,
            scaling: spec.scaling,
            length: spec.length(),
            transform: RealToReal::new(layout.parity, shifts(layout), layout.cells(points))?,
        })
    }

    /// Where point `j` is, as a fraction of the interval, and its weight.
    pub(super) fn point(&self, j: usize) -> (f64, f64) {
        let (halves, cells) = (2 * j + self.layout.first_point, self.layout.cells(self.points));
        let share = if halves == 0 || halves == 2 * cells { 0.5 } else { 1.0 };
        (halves as f64 / (2 * cells) as f64, share * self.length / cells as f64)
    }

    pub fn wavenumber(&self, slot: usize) -> f64 {
        self.layout.mode(slot) as f64 * (FRAC_PI_2 / self.length)
    }

    /// The slots that a transform ignores on input, and zeroes on output.
    pub fn dropped(&self, purpose: Purpose) -> [Range<usize>; 2] {
        let vanishing = self.layout.vanishing(self.layout.first_mode);
        let drops_nyquist = self.nyquist != Nyquist::Keep
            || vanishing > 0
            || (purpose == Purpose::Product && self.points > self.n);
        let end = self.n - usize::from(drops_nyquist && self.is_nyquist(self.n - 1));
        [0..vanishing, end.min(self.retained)..self.n]
    }

    pub fn is_nyquist(&self, slot: usize) -> bool {
        self.layout.mode(slot) == 2 * self.layout.cells(self.n)
    }

    /// 2 if the mode in `slot` is the constant or the Nyquist mode of a grid of `points`, else 1.
    fn doubling(&self, slot: usize, points: usize) -> f64 {
        let mode = self.layout.mode(slot);
        if mode == 0 || mode == 2 * self.layout.cells(points) { 2.0 } else { 1.0 }
    }

    /// The inner product of a function with itself.
    pub fn mass(&self, slot: usize) -> f64 {
        self.doubling(slot, self.n) * self.length / 2.0
    }

    /// The coefficient that a forward transform gives to a mode of amplitude 1.
    pub fn forward_unit(&self, slot: usize) -> f64 {
        self.forward_unit_of(self.doubling(slot, self.n))
    }

    fn forward_unit_of(&self, doubling: f64) -> f64 {
        let cells = self.layout.cells(self.n) as f64;
        match self.scaling {
            Scaling::Forward => 1.0,
            Scaling::Symmetric => doubling * (cells / 2.0).sqrt(),
            Scaling::Backward | Scaling::None => doubling * cells,
        }
    }

    /// The amplitude that a backward transform gives to a coefficient of 1.
    fn backward_unit_of(&self, doubling: f64) -> f64 {
        let gain = if self.scaling == Scaling::None { 2 * self.layout.cells(self.n) } else { 1 };
        gain as f64 / self.forward_unit_of(doubling)
    }

    /// What a coefficient of 1 in `slot` adds to the value at a `distance` from the lower wall.
    pub(super) fn sample(&self, slot: usize, distance: f64) -> f64 {
        let (sin, cos) = (self.wavenumber(slot) * distance).sin_cos();
        let value = if self.layout.parity == Parity::Sine { sin } else { cos };
        value * self.backward_unit_of(self.doubling(slot, self.n))
    }

    /// The integral of the function in `slot` over the interval.
    pub(super) fn integral(&self, slot: usize) -> f64 {
        let (mode, wavenumber) = (self.layout.mode(slot), self.wavenumber(slot));
        match self.layout.parity {
            Parity::Cosine if mode == 0 => self.length,
            Parity::Cosine => [0.0, 1.0, 0.0, -1.0][mode % 4] / wavenumber,
            Parity::Sine if mode == 0 => 0.0,
            Parity::Sine => [0.0, 1.0, 2.0, 1.0][mode % 4] / wavenumber,
        }
    }

    /// The coefficient in `slot` of the series that is 1 at the points of the unpadded grid.
    pub fn coefficient_of_one(&self, slot: usize) -> f64 {
        // The sum over the points is the integral times a factor of the phase over half a cell.
        let phase = PI * self.layout.mode(slot) as f64 / (4 * self.layout.cells(self.n)) as f64;
        let factor = match self.layout.first_point {
            _ if phase == 0.0 => 1.0,
            1 => phase / phase.sin(),
            _ => phase / phase.tan(),
        };
        factor * self.integral(slot) / self.mass(slot) * self.forward_unit(slot)
    }

    pub(super) fn analysis(&self, purpose: Purpose, projection: Projection) -> Result<Program> {
        let mut plan = Planner::new([self.points, self.n], 0);
        let (values, output) = (self.nonzero_points(&plan.input()?)?, plan.output()?);
        let factor = |[own, of_grid]: [f64; 2]| {
            let mass = if projection == Projection::Inner { own * self.length / 2.0 } else { 1.0 };
            mass * self.forward_unit_of(own) / (of_grid * self.layout.cells(self.points) as f64)
        };
        let (modes, exceptions) = self.modes(&output, purpose, factor)?;
        let [alpha, beta] = shifts(self.layout);
        self.transform.sum(&mut plan, [(&values, alpha), (&modes, beta)], factor([1.0; 2]))?;
        for (spare, (slot, ratio)) in exceptions.into_iter().enumerate() {
            plan.sum([(output.spare(spare), ratio)], output.at(slot))?;
        }
        self.dropped(purpose).into_iter().flatten().try_for_each(|k| plan.sum([], output.at(k)))?;
        plan.finish()
    }

    pub(super) fn synthesis(&self, purpose: Purpose) -> Result<Program> {
        let mut plan = Planner::new([self.n, self.points], 0);
        let (input, output) = (plan.input()?, plan.output()?);
        let factor = |[own, of_grid]: [f64; 2]| self.backward_unit_of(own) * of_grid / 2.0;
        let (modes, exceptions) = self.modes(&input, purpose, factor)?;
        for (spare, (slot, ratio)) in exceptions.into_iter().enumerate() {
            plan.sum([(input.at(slot), ratio)], input.spare(spare))?;
        }
        let (values, [alpha, beta]) = (self.nonzero_points(&output)?, shifts(self.layout));
        self.transform.sum(&mut plan, [(&modes, beta), (&values, alpha)], factor([1.0; 2]))?;
        if self.layout.vanishing(self.layout.first_point) > 0 {
            [0, self.points - 1].into_iter().try_for_each(|wall| plan.sum([], output.at(wall)))?;
        }
        plan.finish()
    }

    fn nonzero_points(&self, values: &Line) -> Result<Line> {
        let first = self.layout.vanishing(self.layout.first_point);
        values.select(self.transform.len(), |j| Some(first + j))
    }

    /// The modes of the transform, as elements of a `line` of stored ones. The constant and the
    /// Nyquist mode may have another `factor` than the rest, which follows from their doubling in
    /// the basis and on the grid. Those get the spare rows, and are listed with the ratio.
    fn modes(
        &self,
        line: &Line,
        purpose: Purpose,
        factor: impl Fn([f64; 2]) -> f64,
    ) -> Result<(Line, Vec<(usize, f64)>)> {
        let [before, after] = self.dropped(purpose);
        let used = before.end..after.start;
        let slot = |k: usize| Some(used.start + k).filter(|slot| used.contains(slot));
        let (mut modes, mut exceptions) = (line.select(self.transform.len(), slot)?, Vec::new());
        for slot in [0, self.n - 1].into_iter().take(self.n).filter(|slot| used.contains(slot)) {
            let doublings = [self.n, self.points].map(|points| self.doubling(slot, points));
            let ratio = factor(doublings) / factor([1.0; 2]);
            if ratio != 1.0 {
                modes.replace(slot - used.start, line.spare(exceptions.len()));
                exceptions.push((slot, ratio));
            }
        }
        Ok((modes, exceptions))
    }
}

/// Those of the points and of the modes.
fn shifts(layout: WaveLayout) -> [Shift; 2] {
    [layout.first_point, layout.first_mode]
        .map(|first| if first == 1 { Shift::Half } else { Shift::Whole })
}
