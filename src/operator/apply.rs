//! Applying a sum of tensor products to a field, in O(N) for each line.
//!
//! One pass along the line axis applies its matrices, with the Fourier axes as coefficients. With
//! more wall axes, that pass gives one *branch* for each distinct set of matrices along them. Each
//! branch meets its own matrices on the way back, and the branches are summed.
//!
//! Terms that are no tensor products multiply on the grid, and are added.

use std::sync::Arc;

use num_complex::Complex64;

use super::on_grid::GridTerms;
use super::products::{Lines, Scales, Symbols, axes_from, expand_some, line_axis};
use super::{Profile, Term};
use crate::array::{Patch, Precision, View, ViewMut, check_pair};
use crate::basis::{Purpose, Slots};
use crate::error::Result;
use crate::matrix::{Piece, Structured, first_lanes, in_all_lanes, keep_lanes};
use crate::pencil::{Activity, Leg, Work, signature};
use crate::simd::{Pair, Real, dispatch, with_precision};
use crate::space::{Side, Space, StageStrip, Traversal};
use crate::strip::{Strip, Sweep};

struct Branch {
    /// The component that it adds to.
    test: usize,
    /// A matrix for each of the other wall axes.
    matrices: Vec<Arc<Structured>>,
}

/// A bilinear form, as a map from coefficients of a trial function to inner products with each
/// test function.
pub(crate) struct TensorOperator {
    test: Space,
    trial: Space,
    pub(super) scales: Scales,
    /// The line axis, and then the other wall axes.
    axes: Vec<usize>,
    /// Their `test` is a branch.
    pieces: Vec<Piece>,
    symbols: Symbols,
    /// With one wall axis, these are the components of the test space.
    branches: Vec<Branch>,
    traversal: Traversal,
    /// Finding this takes a walk over the blocks of all ranks, so it is done once.
    local_line: Option<usize>,
    on_grid: Option<Box<GridTerms>>,
}

impl TensorOperator {
    /// Plans the sum of `terms` times `scales`. Local.
    pub fn new(
        test: &Space,
        trial: &Space,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
    ) -> Result<Self> {
        let separable = terms.iter().enumerate().filter(|(_, t)| t.on_grid(profiles).is_none());
        let mut products = expand_some(test, trial, separable, profiles)?;
        let mut on_grid = GridTerms::new([test, trial], terms, profiles)?.map(Box::new);
        on_grid.iter_mut().try_for_each(|terms| terms.set_scales(scales))?;
        let mut axes = axes_from(test, line_axis(test));
        if products.is_empty() {
            axes.truncate(1);
        }
        let mut branches = Vec::new();
        if axes.len() == 1 {
            branches
                .extend((0..test.components()).map(|test| Branch { test, matrices: Vec::new() }));
        }
        for product in &mut products {
            let matrices: Vec<_> = axes[1..].iter().map(|&a| product.factors[a].clone()).collect();
            let same = |branch: &Branch| {
                let mut pairs = branch.matrices.iter().zip(&matrices);
                branch.test == product.test && pairs.all(|(a, b)| Arc::ptr_eq(a, b))
            };
            let at = branches.iter().position(same).unwrap_or(branches.len());
            if at == branches.len() {
                branches.push(Branch { test: product.test, matrices });
            }
            product.test = at;
        }
        let diagonal = (0..test.rank()).filter(|axis| !axes.contains(axis)).collect();
        let (pieces, symbols) = Symbols::new(&products, axes[0], diagonal);
        let scales = Scales::new([test, trial], terms, scales, profiles)?;
        let traversal = Traversal::round_trip(test, &axes);
        test.expect_traversal(trial, &traversal, [trial.components(), branches.len()]);
        let is_local = test.wall_axes().len() <= 1
            && test.is_aligned(Side::Spectral, axes[0])
            && on_grid.is_none();
        let (test, trial, local_line) = (test.clone(), trial.clone(), is_local.then_some(axes[0]));
        Ok(Self {
            test,
            trial,
            scales,
            axes,
            pieces,
            symbols,
            branches,
            traversal,
            local_line,
            on_grid,
        })
    }

    /// Gives each term a new scale. Local.
    pub fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.scales.set(scales)?;
        self.on_grid.iter_mut().try_for_each(|terms| terms.set_scales(scales))
    }

    /// The test and the trial space.
    pub fn spaces(&self) -> [&Space; 2] {
        [&self.test, &self.trial]
    }

    /// The inner products of the form with each test function; the wall slots get zeros. Between
    /// scalar spaces, the arrays may hold several fields. Collective.
    pub fn apply(&self, input: View, output: ViewMut) -> Result<()> {
        let (test, trial, element) = (&self.test, &self.trial, input.element());
        let check = |work: &mut Work| {
            let batch = self.check(&input, &output)?;
            self.reserve(element.precision(), batch, work)?;
            // SAFETY: the patch is used only within this collective call.
            let spare = unsafe { test.spare_fields(work, element, self.spare_fields(batch))? };
            let spaces = [test.signature(), trial.signature()];
            Ok((signature(("apply", spaces, element, batch, &self.scales)), spare))
        };
        test.team().collective(check, |work, spare| {
            let ends = [trial.input(Side::Spectral, input), test.output(Side::Spectral, output)];
            with_precision!(element.precision(), T => self.run::<T>(ends, None, spare, work));
            Ok(())
        })
    }

    /// Checks the arrays of a call, and gives the number of trial functions in `input`.
    pub fn check(&self, input: &View, output: &ViewMut) -> Result<usize> {
        let (test, trial, element) = (&self.test, &self.trial, input.element());
        let one = (!test.parts().is_empty()).then_some(1);
        let batch =
            trial.check_array("input", input, Side::Spectral, element, one)? / trial.components();
        test.check_array("output", output, Side::Spectral, element, Some(batch))?;
        self.scales.check_fit("input", input)?;
        check_pair(input, output, None).map(|()| batch)
    }

    /// The line axis, if it is the only one with matrices and each line is on one rank.
    pub(super) fn local_line(&self) -> Option<usize> {
        self.local_line
    }

    /// The pairs that a strip needs.
    pub(super) fn scratch_len(&self) -> usize {
        let shape = self.test.shape(Side::Spectral);
        let longest = self.axes.iter().map(|&axis| shape[axis]).max().unwrap_or(0);
        (self.trial.components() + 1) * longest + 2 * self.pieces.len()
    }

    /// Makes sure of the memory for the exchanges of `batch` inputs.
    pub(super) fn reserve(
        &self,
        precision: Precision,
        batch: usize,
        work: &mut Work,
    ) -> Result<()> {
        self.on_grid.iter().try_for_each(|terms| terms.reserve(self, precision, work))?;
        let fields = [self.trial.components(), self.branches.len()].map(|count| count * batch);
        self.traversal.reserve_for(&self.test, precision, fields, work)
    }

    /// The fields that hold the branches of `batch` inputs.
    pub(super) fn spare_fields(&self, batch: usize) -> usize {
        let own = if self.axes.len() == 1 { 0 } else { batch * self.branches.len() };
        self.on_grid.as_ref().map_or(own, |terms| own.max(terms.spare_fields()))
    }

    /// Writes `A input`, or with several wall axes and a `minuend`, `minuend - A input`.
    pub(super) fn run<T: Real>(
        &self,
        ends: [Patch; 2],
        minuend: Option<Patch>,
        spare: Patch,
        work: &mut Work,
    ) {
        match self.on_grid.as_ref().filter(|terms| terms.is_active()) {
            Some(terms) => {
                assert!(minuend.is_none(), "a direct solver has no terms on the grid");
                terms.run::<T>(self, ends, spare, work);
            }
            None => self.run_matrices::<T>(ends, minuend, spare, work),
        }
    }

    /// The same without the terms that multiply on the grid.
    pub(super) fn run_matrices<T: Real>(
        &self,
        [input, output]: [Patch; 2],
        minuend: Option<Patch>,
        spare: Patch,
        work: &mut Work,
    ) {
        let batch = input.fields() / self.trial.components();
        if batch == 0 {
            return;
        }
        let scratch_len = self.scratch_len();
        let branches = || spare.first_fields(batch * self.branches.len());
        let ends = (input, if self.axes.len() == 1 { output } else { branches() });
        self.traversal.run::<T>(
            &self.test,
            Activity::Operators,
            ends,
            scratch_len,
            work,
            &|current, rows| {
                let (strip, [from, to]) = (current.strip, current.ends);
                match current.stage.leg {
                    Leg::Turn => {
                        self.along_lines(strip, from.port, batch, rows, |field, sum, _| {
                            strip.store(to.port, field, sum);
                        })
                    }
                    leg => self.along_other_wall(current, leg == Leg::AfterTurn, rows),
                }
                Ok(())
            },
        );
        if self.axes.len() > 1 {
            let sum = || self.sum_branches::<T>(spare, minuend, output);
            self.test.team().timed(Activity::Operators, || work.attempt(sum));
        }
    }

    /// Loads a strip from `port`, and calls `emit(field, products, inputs)` for each branch.
    pub(super) fn along_lines<T: Real>(
        &self,
        strip: &Strip<T>,
        port: usize,
        batch: usize,
        rows: &mut [Pair<T>],
        mut emit: impl FnMut(usize, &mut [Pair<T>], &[Pair<T>]),
    ) {
        let line = self.axes[0];
        let (len, components) = (self.test.shape(Side::Spectral)[line], self.trial.components());
        let (inputs, rows) = rows.split_at_mut(components * len);
        let (sum, rows) = rows.split_at_mut(len);
        let (c, annexes) = rows.split_at_mut(self.pieces.len());
        let lines = Lines::of(strip);
        self.symbols.evaluate(&self.scales, &lines, c, annexes);
        // Branches may be stored where the inputs lie, so they must not reach those still to come.
        let grows = self.branches.len() > components;
        for field in (0..batch).map(|field| if grows { batch - 1 - field } else { field }) {
            for (component, input) in inputs.chunks_mut(len).enumerate() {
                strip.load(port, field * components + component, input);
                // Modes that are not retained may hold anything, NaN included.
                let bases = self.trial.bases_of(component);
                let live = lines.select(bases, &self.axes, Slots::Live);
                if live != first_lanes(lines.count) {
                    keep_lanes(live, input);
                }
                if bases[line].has_wavenumbers() {
                    let dropped = bases[line].gaps(Slots::Live, Purpose::Transform);
                    dropped.into_iter().for_each(|gap| input[gap].fill(Pair::default()));
                }
            }
            for branch in 0..self.branches.len() {
                sum.fill(Pair::default());
                for (t, piece) in self.pieces.iter().enumerate().filter(|(_, p)| p.test == branch) {
                    // A time step applies the terms of `M` and of `L` in turn, with the others off.
                    if c[t].re.iter().chain(c[t].im.iter()).any(|&part| part != T::default()) {
                        let input = &inputs[piece.trial * len..][..len];
                        piece.matrix.add_product([&c[t], &annexes[t]], input, sum);
                    }
                }
                emit(field * self.branches.len() + branch, sum, inputs);
            }
        }
    }

    /// Multiplies a branch on its way back. On the way out, a field only passes.
    fn along_other_wall<T: Real>(&self, current: &StageStrip<T>, back: bool, rows: &mut [Pair<T>]) {
        let (axis, [from, to]) = (current.stage.axis, current.ends);
        let (line, rows) = rows.split_at_mut(self.test.shape(Side::Spectral)[axis]);
        current.strip.load(from.port, from.index, line);
        if back {
            let branch = &self.branches[current.field % self.branches.len()];
            let position = self.axes[1..].iter().take_while(|&&other| other != axis).count();
            let product = &mut rows[..line.len()];
            product.fill(Pair::default());
            branch.matrices[position].add_product(
                in_all_lanes(Complex64::ONE).each_ref(),
                line,
                product,
            );
            current.strip.store(to.port, to.index, product);
        } else {
            current.strip.store(to.port, to.index, line);
        }
    }

    fn sum_branches<T: Real>(
        &self,
        branches: Patch,
        minuend: Option<Patch>,
        output: Patch,
    ) -> Result<()> {
        let (axis, components) = (self.axes[self.axes.len() - 1], self.test.components());
        let len = self.test.shape(Side::Spectral)[axis];
        let sign = T::of(if minuend.is_some() { -1.0 } else { 1.0 });
        let ports: [&[Patch]; 3] = [&[output], &[branches], &[minuend.unwrap_or(output)]];
        let sweep = Sweep { threads: &self.test.team().threads, ..Sweep::new(axis, &ports) };
        sweep.run::<T>(2 * len, &|strip, rows| {
            let (sum, part) = rows.split_at_mut(len);
            for field in 0..output.fields() {
                match minuend {
                    Some(_) => strip.load(2, field, sum),
                    None => sum.fill(Pair::default()),
                }
                for (index, branch) in self.branches.iter().enumerate() {
                    if branch.test == field % components {
                        strip.load(1, field / components * self.branches.len() + index, part);
                        dispatch!(simd => for (sum, part) in sum.iter_mut().zip(&*part) {
                            sum.set(part.get(simd).scale_add(sign, sum.get(simd)));
                        });
                    }
                }
                strip.store(0, field, sum);
            }
            Ok(())
        })
    }
}
