//! Steps without a wall axis, where each mode's stages are sums with coefficients from tables.
//!
//! For components that the forms couple, the coefficients are small matrices. ETDRK4 always steps
//! in this way. An implicit scheme does on a single line, which would fill only one lane of a strip.

mod coefficients;
mod reduction;
mod square;
mod stages;

use num_complex::Complex64;

use self::coefficients::Coefficients;
use super::balance::Balance;
use super::schemes::Tableau;
use crate::array::{Element, Index, Region, View, ViewMut};
use crate::error::{Result, ensure, reserved};
use crate::operator::{TensorDiagonal, Term};
use crate::simd::Table;
use crate::space::{Side, Space};
use crate::strip::{Summand, sum_fields};

pub(super) struct Tables {
    tableau: &'static Tableau,
    space: Space,
    diagonal: TensorDiagonal,
    groups: Vec<Group>,
    /// Whether a mode that one component does not use could reach another that does.
    mixes_unused: bool,
    /// The scales of `M` and of `dt L` in the latest call.
    scales: [Vec<Complex64>; 2],
    /// The type of that call's state, and its order of axes, which the tables have too.
    layout: Option<(Element, Index)>,
    /// Whether every mode has coefficients for those scales, if that has been worked out.
    are_complete: Option<bool>,
}

/// Components that the forms couple with each other, and with no others.
struct Group {
    components: Vec<usize>,
    coefficients: Coefficients,
    /// For each coefficient, row and column: its value in every mode, and whether one is not zero.
    tables: Vec<(Table, bool)>,
}

impl Tables {
    /// Whether an implicit scheme is faster with tables. Only one rank can choose them alone.
    pub fn suit(space: &Space, terms: &[Term]) -> bool {
        space.rank() == 1 && couples_no_modes(space, terms) && space.communicator().size() == 1
    }

    /// Local.
    pub fn new(tableau: &'static Tableau, space: &Space, terms: &[Term]) -> Result<Self> {
        ensure!(
            couples_no_modes(space, terms),
            Unsupported,
            "ETDRK4 needs a space without wall axes, and coefficients that are constant"
        );
        let group = |components: Vec<usize>| {
            let coefficients = Coefficients::new(tableau, components.len())?;
            Ok(Group { components, coefficients, tables: Vec::new() })
        };
        let differ = |term: &Term, axis: usize| {
            let [test, trial] = [term.test, term.trial].map(|of| space.basis(of.component, axis));
            (0..test.spectral_len()).any(|index| test.is_live(index) != trial.is_live(index))
        };
        Ok(Self {
            tableau,
            space: space.clone(),
            diagonal: TensorDiagonal::new(space, terms)?,
            groups: coupled(space.components(), terms).map(group).collect::<Result<_>>()?,
            mixes_unused: terms.iter().any(|term| (0..space.rank()).any(|axis| differ(term, axis))),
            scales: [0; 2].map(|_| vec![Complex64::ZERO; terms.len()]),
            layout: None,
            are_complete: None,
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
        let mut is_same = self.layout.replace(layout) == Some(layout);
        for (known, [mass, linear]) in self.scales.iter_mut().zip([[1.0, 0.0], [0.0, 1.0]]) {
            let scales = balance.blend(mass, linear);
            is_same &= known == scales;
            known.copy_from_slice(scales);
        }
        let Self { tableau, space, diagonal, groups, scales, are_complete, .. } = self;
        let entries = |components @ [test, trial]: [usize; 2], index: &Index| {
            // What a solver leaves out is not singular. The step ends by clearing those modes.
            if tableau.is_implicit() && test == trial && !space.basis(test, 0).is_live(index[0]) {
                return [Complex64::ONE, Complex64::ZERO];
            }
            scales.each_ref().map(|scales| diagonal.entry(scales, components, index))
        };
        let block = space.region(Side::Spectral);
        let tabulate = || groups.iter_mut().all(|it| it.tabulate(entries, block, layout).is_some());
        *are_complete = are_complete.filter(|_| is_same);
        // An implicit scheme leaves a mode that has no coefficients to its solver.
        ensure!(
            *are_complete.get_or_insert_with(tabulate) || tableau.is_implicit(),
            Singular,
            "ETDRK4 cannot step these equations: in some mode they are singular, or a constraint \
             must be differentiated twice"
        );
        Ok(())
    }

    /// Whether the call that was last prepared can use the tables.
    pub fn are_complete(&self) -> bool {
        self.are_complete == Some(true)
    }

    /// Writes each field of `output` as the sum of its `summands`.
    fn write<'a, S: Iterator<Item = Summand<'a>>>(
        &self,
        output: ViewMut,
        summands: impl Fn(usize) -> S,
    ) -> Result<()> {
        let Some((_, order)) = self.layout.filter(|_| !output.is_empty()) else { return Ok(()) };
        let (threads, mut fields) =
            (&self.space.team().threads, output.fields(self.space.rank()).enumerate());
        fields.try_for_each(|(field, output)| sum_fields(threads, &order, summands(field), output))
    }

    /// One field of `weight · array`.
    fn plain<'a>(&self, weight: f64, array: &View<'a>, field: usize) -> Summand<'a> {
        Summand { weight, table: None, array: array.field(self.space.rank(), field) }
    }

    /// One field of `coefficient · weights · array`, with a weight for each component.
    fn product<'a>(
        &'a self,
        coefficient: usize,
        weights: impl Fn(usize) -> f64,
        array: &'a View<'a>,
        field: usize,
    ) -> impl Iterator<Item = Summand<'a>> {
        // A scalar space takes any number of fields.
        let own = field % self.space.components();
        let row_in = |group: &Group| group.components.binary_search(&own).ok();
        let found = self.groups.iter().find_map(|group| Some((group, row_in(group)?)));
        let (group, row) = found.expect("each component is in a group");
        group.row(coefficient, row).map(move |(column, table)| Summand {
            table: Some(table),
            ..self.plain(weights(column), array, field - own + column)
        })
    }
}

impl Group {
    fn reserve(&mut self, modes: usize, element: Element) -> Result<()> {
        let count = self.coefficients.len() * self.components.len().pow(2);
        self.tables = reserved(count)?;
        for _ in 0..count {
            let len = modes << usize::from(element.is_complex());
            self.tables.push((Table::zeros(len, element.precision())?, false));
        }
        Ok(())
    }

    /// Fills the tables from the `entries` of `M` and `dt L`, unless some mode has no coefficients.
    fn tabulate(
        &mut self,
        entries: impl Fn([usize; 2], &Index) -> [Complex64; 2],
        block: &Region,
        (element, order): (Element, Index),
    ) -> Option<()> {
        let Self { components, coefficients, tables } = self;
        tables.iter_mut().for_each(|(_, is_used)| *is_used = false);
        for (position, index) in block.indices(order).enumerate() {
            let values = coefficients
                .of(|row, column| entries([components[row], components[column]], &index))?;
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
        Some(())
    }

    /// The entries in one row of a coefficient that are not zero, with their columns' components.
    fn row(&self, coefficient: usize, row: usize) -> impl Iterator<Item = (usize, &Table)> {
        let size = self.components.len();
        let tables = &self.tables[(coefficient * size + row) * size..];
        let entries = self.components.iter().zip(tables);
        entries.filter_map(|(&component, (table, is_used))| is_used.then_some((component, table)))
    }
}

fn couples_no_modes(space: &Space, terms: &[Term]) -> bool {
    let is_constant = |term: &Term| term.profiles.is_empty() && term.powers == [0; _];
    space.wall_axes().is_empty() && terms.iter().all(is_constant)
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
