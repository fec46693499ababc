//! ETDRK4, whose coefficients for each mode come from `φ_k(z) = Σ_j zʲ/(j + k)!` at `z = dt L/M`.
//!
//! For components that the forms couple, `z` and the coefficients are small matrices.

mod coefficients;
mod reduction;
mod square;

use num_complex::Complex64;

use self::coefficients::{COEFFICIENTS, Coefficient, Coefficients};
use super::balance::Balance;
use super::system::Fields;
use crate::array::{Element, Index, Region, View, ViewMut};
use crate::error::{Result, ensure, error, reserved};
use crate::operator::{TensorDiagonal, Term};
use crate::pencil::Activity;
use crate::simd::Table;
use crate::space::{Side, Space};
use crate::strip::{Summand, sum_fields};

pub(super) struct Exponential {
    space: Space,
    diagonal: TensorDiagonal,
    groups: Vec<Group>,
    /// Whether a mode that one component does not use could reach another that does.
    mixes_unused: bool,
    /// The scales of `M` and of `dt L` in the latest call.
    scales: [Vec<Complex64>; 2],
    /// The type of that call's state, and its order of axes, which the tables have too.
    layout: Option<(Element, Index)>,
    /// Whether the tables were made for those scales.
    has_tables: bool,
}

/// Components that the forms couple with each other, and with no others.
struct Group {
    components: Vec<usize>,
    coefficients: Coefficients,
    /// For each coefficient, row and column: its value in every mode, and whether one is not zero.
    tables: Vec<(Table, bool)>,
}

impl Exponential {
    /// Local.
    pub fn new(space: &Space, terms: &[Term]) -> Result<Self> {
        ensure!(
            space.wall_axes().is_empty(),
            Unsupported,
            "ETDRK4 needs a space without wall axes"
        );
        let group = |components: Vec<usize>| {
            let coefficients = Coefficients::new(components.len())?;
            Ok(Group { components, coefficients, tables: Vec::new() })
        };
        let differ = |term: &Term, axis: usize| {
            let [test, trial] = [term.test, term.trial].map(|of| space.basis(of.component, axis));
            (0..test.spectral_len()).any(|index| test.is_live(index) != trial.is_live(index))
        };
        Ok(Self {
            space: space.clone(),
            diagonal: TensorDiagonal::new(space, terms)?,
            groups: coupled(space.components(), terms).map(group).collect::<Result<_>>()?,
            mixes_unused: terms.iter().any(|term| (0..space.rank()).any(|axis| differ(term, axis))),
            scales: [0; 2].map(|_| vec![Complex64::ZERO; terms.len()]),
            layout: None,
            has_tables: false,
        })
    }

    /// Makes the tables, unless those of the last call suit this one. Local.
    pub fn prepare(&mut self, balance: &mut Balance, state: &View) -> Result<()> {
        if state.is_empty() {
            return Ok(());
        }
        let layout = (state.element(), state.field(self.space.rank(), 0).order());
        if self.layout.is_none_or(|(element, _)| element != layout.0) {
            self.layout = None;
            let modes = self.space.region(Side::Spectral).len();
            self.groups.iter_mut().try_for_each(|group| group.reserve(modes, layout.0))?;
        }
        self.has_tables &= self.layout.replace(layout) == Some(layout);
        for (known, [mass, linear]) in self.scales.iter_mut().zip([[1.0, 0.0], [0.0, 1.0]]) {
            let scales = balance.blend(mass, linear);
            self.has_tables &= known == scales;
            known.copy_from_slice(scales);
        }
        if !self.has_tables {
            let block = self.space.region(Side::Spectral);
            for group in &mut self.groups {
                group.tabulate(&self.diagonal, &self.scales, block, layout)?;
            }
        }
        self.has_tables = true;
        Ok(())
    }

    /// Takes the state to that of the next stage, or to the end of the step. Local.
    pub fn finish_stage(
        &self,
        stage: usize,
        space: &Space,
        balance: &Balance,
        &Fields { state, work, .. }: &Fields,
    ) -> Result<()> {
        use Coefficient::*;
        let [term, total, halfway, last] = [0, 1, 2, 3].map(|index| work.get(index));
        if self.mixes_unused {
            [state, term].into_iter().try_for_each(|array| space.clear_unused(array))?;
        }
        let step = |base, weight, factor, output| {
            self.combine(base, (weight, &balance.forcing, factor, term), output)
        };
        space.team().timed(Activity::Operators, || match stage {
            0 => {
                step((Some(Whole), state), 1.0, First, total)?;
                step((Some(Half), state), 0.0, HalfSource, halfway)?;
                step((None, halfway), 1.0, HalfSource, state)?;
                step((Some(Half), state), -1.0, HalfSource, last)
            }
            1 | 2 => {
                let (base, weight) = if stage == 1 { (halfway, 1.0) } else { (last, 2.0) };
                step((None, total), 2.0, Middle, total)?;
                step((None, base), weight, HalfSource, state)
            }
            _ => step((None, total), 1.0, Last, state),
        })
    }

    /// `output = coefficient · array + weight · factor · forcing · term`. Without a coefficient,
    /// the output may be the array.
    fn combine(
        &self,
        (coefficient, array): (Option<Coefficient>, ViewMut),
        (weight, forcing, factor, term): (f64, &[f64], Coefficient, ViewMut),
        output: ViewMut,
    ) -> Result<()> {
        let Some((_, order)) = self.layout.filter(|_| !output.is_empty()) else { return Ok(()) };
        let (rank, components) = (self.space.rank(), self.space.components());
        for (field, output) in output.fields(rank).enumerate() {
            // A scalar space takes any number of fields.
            let (first, own) = (field - field % components, field % components);
            let row_in = |group: &Group| group.components.binary_search(&own).ok();
            let found = self.groups.iter().find_map(|group| Some((group, row_in(group)?)));
            let (group, row) = found.expect("each component is in a group");
            let plain = Summand { weight: 1.0, table: None, array: array.field(rank, field) };
            let base = coefficient.into_iter().flat_map(|coefficient| group.row(coefficient, row));
            let base = base.map(|(column, table)| Summand {
                weight: 1.0,
                table: Some(table),
                array: array.field(rank, first + column),
            });
            let sources = group.row(factor, row).map(|(column, table)| Summand {
                weight: weight * forcing[column],
                table: Some(table),
                array: term.field(rank, first + column),
            });
            let summands = coefficient.is_none().then_some(plain).into_iter().chain(base);
            sum_fields(&self.space.team().threads, &order, summands.chain(sources), output)?;
        }
        Ok(())
    }
}

impl Group {
    fn reserve(&mut self, modes: usize, element: Element) -> Result<()> {
        let count = COEFFICIENTS * self.components.len().pow(2);
        self.tables = reserved(count)?;
        for _ in 0..count {
            let len = modes << usize::from(element.is_complex());
            self.tables.push((Table::zeros(len, element.precision())?, false));
        }
        Ok(())
    }

    fn tabulate(
        &mut self,
        diagonal: &TensorDiagonal,
        scales: &[Vec<Complex64>; 2],
        block: &Region,
        (element, order): (Element, Index),
    ) -> Result<()> {
        let Self { components, coefficients, tables } = self;
        tables.iter_mut().for_each(|(_, is_used)| *is_used = false);
        for (position, index) in block.indices(order).enumerate() {
            let entries = |row: usize, column: usize| {
                let pair = [components[row], components[column]];
                scales.each_ref().map(|scales| diagonal.entry(scales, pair, &index))
            };
            let values = coefficients.of(entries).ok_or_else(|| {
                error!(
                    Singular,
                    "ETDRK4 cannot solve for the components {components:?} (counting from 0): in \
                     some mode they are singular, or a constraint must be differentiated twice"
                )
            })?;
            for ((table, is_used), value) in tables.iter_mut().zip(values) {
                *is_used |= value != Complex64::ZERO;
                if element.is_complex() {
                    table.set(2 * position, value.re);
                    table.set(2 * position + 1, value.im);
                } else {
                    table.set(position, value.re);
                }
            }
        }
        Ok(())
    }

    /// The entries in one row of a coefficient that are not zero, with their columns' components.
    fn row(&self, coefficient: Coefficient, row: usize) -> impl Iterator<Item = (usize, &Table)> {
        let size = self.components.len();
        let tables = &self.tables[(coefficient as usize * size + row) * size..];
        let entries = self.components.iter().zip(tables);
        entries.filter_map(|(&component, (table, is_used))| is_used.then_some((component, table)))
    }
}

/// The sets of components that the `terms` join, each in rising order.
fn coupled(count: usize, terms: &[Term]) -> impl Iterator<Item = Vec<usize>> {
    let mut labels = Vec::from_iter(0..count);
    for term in terms {
        let (old, new) = (labels[term.test.component], labels[term.trial.component]);
        labels.iter_mut().filter(|label| **label == old).for_each(|label| *label = new);
    }
    let members = move |label| Vec::from_iter((0..count).filter(|&c| labels[c] == label));
    (0..count).map(members).filter(|members| !members.is_empty())
}
