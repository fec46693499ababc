//! Components that a form links in any way, solved as groups in turn.
//!
//! Where the links go one way only, as from a temperature to the velocity that its buoyancy drives,
//! the system is block triangular. Each group is then solved by its own method, after the terms in
//! earlier ones have moved to its right-hand side.
//!
//! A component that has only the mean mode, such as the force that keeps a flux constant, joins the
//! others in that line alone. So the mean line then has its own groups.

use num_complex::Complex64;

use super::SolverInfo;
use super::group::Group;
use super::products::{Lines, Product, Symbols};
use crate::array::Index;
use crate::error::{Result, ensure};
use crate::matrix::Piece;
use crate::simd::{Pair, Real};
use crate::space::{Side, Space};
use crate::strip::with_scratch;

/// How many lines of an uncoupled unknown are tried when a solver is planned.
const TRIED_LINES: usize = 64;

pub(super) struct Linked {
    /// In the order of their lines in a strip: those of `usual`, and then any others.
    pub components: Vec<usize>,
    /// The length of one component's line.
    pub len: usize,
    usual: Sequence,
    /// The groups of the mean line, if they are not the usual ones.
    mean: Option<Sequence>,
    space: Space,
    line: usize,
}

/// Groups that each depend only on earlier ones. Their lines follow each other.
struct Sequence(Vec<DrivenGroup>);

struct DrivenGroup {
    group: Group,
    /// The terms in earlier groups. `test` counts within this group, and `trial` over all.
    sources: Vec<Piece>,
    symbols: Symbols,
}

/// The sets of components that products link.
pub(super) fn linked_sets(components: usize, products: &[Product]) -> Vec<Vec<usize>> {
    let links = products.iter().flat_map(|p| [[p.test, p.trial], [p.trial, p.test]]);
    let mut sets = mutually_dependent(&Vec::from_iter(0..components), links);
    sets.sort();
    sets
}

/// The sets of `components` that depend on each other, each after those that it needs. A link
/// makes its first component depend on its second.
pub(super) fn mutually_dependent(
    components: &[usize],
    links: impl Iterator<Item = [usize; 2]>,
) -> Vec<Vec<usize>> {
    let count = components.iter().max().map_or(0, |last| last + 1);
    let mut direct = vec![Vec::new(); count];
    for [from, to] in links.filter(|link| link.iter().all(|c| components.contains(c))) {
        direct[from].push(to);
    }
    let needs = |&start: &usize| {
        let (mut found, mut waiting) = (std::collections::BTreeSet::new(), vec![start]);
        while let Some(next) = waiting.pop() {
            if found.insert(next) {
                waiting.extend(&direct[next]);
            }
        }
        (found.len(), found, start)
    };
    let mut all: Vec<_> = components.iter().map(needs).collect();
    all.sort();
    all.chunk_by(|a, b| a.1 == b.1).map(|set| set.iter().map(|own| own.2).collect()).collect()
}

impl Linked {
    /// Plans the solves along `axes[0]`, with the other wall `axes` made diagonal.
    pub fn new(
        space: &Space,
        components: &[usize],
        products: &[Product],
        axes: &[usize],
    ) -> Result<Self> {
        let line = axes[0];
        let others = || (0..space.rank()).filter(move |&axis| axis != line);
        let is_mean_only = |&component: &usize| {
            let mut bases = others().map(|axis| space.basis(component, axis));
            bases.all(|basis| (0..basis.spectral_len()).all(|k| basis.is_free(k) == (k == 0)))
        };
        let (mean_only, usual): (Vec<_>, Vec<_>) = components.iter().partition(|c| is_mean_only(c));
        let (usual, mean) = if mean_only.is_empty() || usual.is_empty() || axes.len() > 1 {
            (Sequence::new(space, components, products, axes)?, None)
        } else {
            // The derivatives along other axes that link components are zero in the mean line.
            let acts = |p: &&Product| {
                p.test == p.trial || others().all(|axis| p.factors[axis].entry(0, 0) != 0.0)
            };
            let in_mean: Vec<_> = products.iter().filter(acts).cloned().collect();
            let mean = Sequence::new(space, components, &in_mean, axes)?;
            (Sequence::new(space, &usual, products, axes)?, Some(mean))
        };
        let mut components: Vec<_> = usual.components().collect();
        components.extend(mean.iter().flat_map(|_| &mean_only));
        let len = space.shape(Side::Spectral)[line];
        Ok(Self { components, len, usual, mean, space: space.clone(), line })
    }

    /// With several wall axes, this is the only group.
    pub fn first_group(&self) -> &Group {
        &self.usual.0[0].group
    }

    /// Chooses the units of the components for these scales.
    pub fn choose_units(&mut self, scales: &[Complex64]) {
        let groups =
            self.usual.0.iter_mut().chain(self.mean.iter_mut().flat_map(|mean| &mut mean.0));
        groups.for_each(|driven| driven.group.choose_units(scales));
    }

    pub fn info(&self) -> SolverInfo {
        self.usual
            .0
            .iter()
            .map(|driven| driven.group.info())
            .fold(SolverInfo::default(), SolverInfo::and)
    }

    /// The pairs that the lines of all components take.
    pub fn rows(&self) -> usize {
        self.components.len() * self.len
    }

    /// The pairs of scratch that [`Linked::solve`] needs.
    pub fn scratch(&self) -> usize {
        let usual = self.usual.scratch();
        self.mean.as_ref().map_or(usual, |mean| self.rows() + usual.max(mean.scratch()))
    }

    /// Solves a strip in place. Lines of modes that are not in use become zero.
    pub fn solve<T: Real>(
        &self,
        scales: &[Complex64],
        lines: &Lines,
        rows: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let Some(mean) = &self.mean else { return self.usual.solve(scales, lines, rows, scratch) };
        let (usual_rows, is_mean) =
            (self.usual.components().count() * self.len, |index| index == Index::default());
        let Some(lane) = (0..lines.count).find(|&lane| is_mean(lines.index(lane))) else {
            rows[usual_rows..].fill(Pair::default());
            return self.usual.solve(scales, lines, rows, scratch);
        };

        let (mean_rows, scratch) = scratch.split_at_mut(self.rows());
        let places = || {
            let position = |c| self.components.iter().take_while(|&&own| own != c).count();
            mean.components()
                .flat_map(move |c| position(c) * self.len..(position(c) + 1) * self.len)
        };
        for (own, place) in mean_rows.iter_mut().zip(places()) {
            *own = Pair::default();
            (own.re[0], own.im[0]) = (rows[place].re[lane], rows[place].im[lane]);
        }
        mean.solve(scales, &Lines::new(std::iter::once(Index::default())), mean_rows, scratch)?;

        rows[usual_rows..].fill(Pair::default());
        if lines.count > 1 {
            // The usual groups may be singular in the mean line, so its lane poses as another.
            let other = lines.index((lane + 1) % lines.count);
            let indices =
                (0..lines.count).map(|at| if at == lane { other } else { lines.index(at) });
            self.usual.solve(scales, &Lines::new(indices), rows, scratch)?;
        }
        for (own, place) in mean_rows.iter().zip(places()) {
            (rows[place].re[lane], rows[place].im[lane]) = (own.re[0], own.im[0]);
        }
        Ok(())
    }

    /// Checks that each unknown is in some term of its group. The gauge would make all of it zero
    /// if not.
    pub fn check_present(&self, scales: &[Complex64]) -> Result<()> {
        let check = |sequence: &Sequence, components: &[usize]| {
            sequence.0.iter().try_for_each(|driven| driven.group.check_present(scales, components))
        };
        let (usual, mean_only) = self.components.split_at(self.usual.components().count());
        check(&self.usual, usual)?;
        self.mean.iter().try_for_each(|mean| check(mean, mean_only))
    }

    /// Looks for a singular line among this rank's: all of a coupled system that solves in O(N),
    /// and else the first few.
    pub fn check_regular(&self, scales: &[Complex64]) -> Result<()> {
        self.check_present(scales)?;
        let count = match self.components.len() {
            _ if self.usual.0.iter().any(|driven| driven.group.is_dense()) => 2,
            1 => TRIED_LINES,
            _ => usize::MAX,
        };
        let starts = self.space.region(Side::Spectral).with(self.line, 0, 1);
        let mut indices = starts.indices(std::array::from_fn(|axis| axis)).take(count).peekable();
        with_scratch::<f64, _>(self.rows() + self.scratch(), |rows| {
            let (rows, scratch) = rows.split_at_mut(self.rows());
            while indices.peek().is_some() {
                rows.fill(Pair::default());
                self.solve(scales, &Lines::new(indices.by_ref().take(f64::LANES)), rows, scratch)?;
            }
            Ok(())
        })
    }
}

impl Sequence {
    fn new(
        space: &Space,
        components: &[usize],
        products: &[Product],
        axes: &[usize],
    ) -> Result<Self> {
        let sets = mutually_dependent(components, products.iter().map(|p| [p.test, p.trial]));
        ensure!(
            sets.len() == 1 || axes.len() == 1,
            Unsupported,
            "with several wall axes, one pass cannot solve components in turn"
        );
        let (mut groups, mut earlier) = (Vec::new(), Vec::new());
        for set in sets {
            let sources: Vec<_> =
                products.iter().filter_map(|p| p.between(&set, &earlier)).collect();
            let diagonal = (0..space.rank()).filter(|&axis| axis != axes[0]).collect();
            let (sources, symbols) = Symbols::new(&sources, axes[0], diagonal);
            groups.push(DrivenGroup {
                group: Group::new(space, &set, products, axes)?,
                sources,
                symbols,
            });
            earlier.extend(set);
        }
        Ok(Self(groups))
    }

    fn components(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|driven| &driven.group.components).copied()
    }

    fn scratch(&self) -> usize {
        let need = |driven: &DrivenGroup| driven.group.scratch().max(2 * driven.sources.len());
        self.0.iter().map(need).max().unwrap_or(0)
    }

    fn solve<T: Real>(
        &self,
        scales: &[Complex64],
        lines: &Lines,
        rows: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let mut solved = 0;
        for DrivenGroup { group, sources, symbols } in &self.0 {
            let (len, (known, rest)) = (group.len(), rows.split_at_mut(solved));
            let own = &mut rest[..group.components.len() * len];
            let (c, annexes) = scratch.split_at_mut(sources.len());
            // The unit -1 takes the terms to the other side.
            symbols.evaluate_in_units(scales, |_| -1.0, lines, [c, annexes]);
            for (t, Piece { test, trial, matrix }) in sources.iter().enumerate() {
                let source = &known[trial * len..][..len];
                matrix.add_product([&c[t], &annexes[t]], source, &mut own[test * len..]);
            }
            group.solve(scales, lines, own, scratch)?;
            solved += own.len();
        }
        Ok(())
    }
}

impl Product {
    /// The product with its components counted within these lists, if they are there.
    pub(super) fn between(&self, tests: &[usize], trials: &[usize]) -> Option<Self> {
        let test = tests.iter().position(|&c| c == self.test)?;
        Some(Self { test, trial: trials.iter().position(|&c| c == self.trial)?, ..self.clone() })
    }
}
