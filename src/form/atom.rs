//! The factors that are not multiplied out, in a table that holds each of them once.

use std::collections::BTreeSet;
use std::ops::BitOr;

use num_complex::Complex64;

use super::elementary::{Elementary, power};
use super::sum::{Function, Monomial, Sum};

/// A factor of a monomial. It refers only to atoms before it in the table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Atom {
    Parameter(usize),
    Time,
    /// A derivative of one of the caller's profiles, which has a bit in `axes` for each that it
    /// varies along.
    Profile {
        index: usize,
        axes: u8,
        orders: [u8; 8],
    },
    /// A derivative of one component of the caller's arrays.
    Array(Function),
    Conjugate(usize),
    Bracket(Sum),
    Call(Elementary, Sum),
    /// A base and an exponent.
    Power([Sum; 2]),
    /// The angle of a complex number, from its two parts.
    Angle([Sum; 2]),
    Reduce(Reduction, Sum),
}

/// A way to make one number of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reduction {
    Mean,
    Max,
    Min,
}

/// The set of things that an expression depends on, besides parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Depends(u16);

impl Depends {
    pub const NOTHING: Self = Self(0);
    /// Any coordinate or profile.
    pub const AXES: Self = Self(0xff);
    /// A test or trial function.
    pub const FIELDS: Self = Self(1 << 8);
    pub const ARRAYS: Self = Self(1 << 9);
    /// A field or an array that varies in space.
    pub const SPACE: Self = Self(1 << 10);
    pub const TIME: Self = Self(1 << 11);
    pub const REDUCTION: Self = Self(1 << 12);

    pub fn axis(axis: usize) -> Self {
        Self(1 << axis)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether the value is the same at all points, and known without looking at a field.
    pub fn is_uniform(self) -> bool {
        !self.meets(Self::AXES | Self::FIELDS | Self::ARRAYS)
    }

    /// The axis, if the value is a function of one coordinate and of what is uniform.
    pub fn only_axis(self) -> Option<usize> {
        let axes = self.0 & Self::AXES.0;
        (axes.is_power_of_two() && !self.meets(Self::FIELDS | Self::ARRAYS))
            .then_some(axes.trailing_zeros() as usize)
    }
}

impl BitOr for Depends {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Atom {
    /// The sums that it is made of.
    pub fn arguments(&self) -> &[Sum] {
        match self {
            Self::Bracket(sum) | Self::Call(_, sum) | Self::Reduce(_, sum) => {
                std::slice::from_ref(sum)
            }
            Self::Power(sums) | Self::Angle(sums) => sums,
            _ => &[],
        }
    }

    /// The atoms that it refers to directly.
    fn inner_atoms(&self) -> impl Iterator<Item = usize> {
        let conjugated = if let Self::Conjugate(atom) = self { Some(*atom) } else { None };
        self.arguments().iter().flat_map(atoms_of).chain(conjugated)
    }
}

fn atoms_of(sum: &Sum) -> impl Iterator<Item = usize> {
    sum.0.keys().flat_map(|monomial| monomial.atoms.iter().copied())
}

/// What atoms are evaluated for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place<'a> {
    pub parameters: &'a [(String, Complex64)],
    pub time: f64,
    pub coordinates: [f64; 8],
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Atoms {
    list: Vec<Atom>,
    depends: Vec<Depends>,
    depths: Vec<usize>,
    /// Whether every atom and function stands for a real value, as in a problem. A complex one is
    /// then a sum of two, with `i` among the numbers.
    pub is_real: bool,
}

impl std::ops::Deref for Atoms {
    type Target = [Atom];
    fn deref(&self) -> &[Atom] {
        &self.list
    }
}

impl Atoms {
    /// The place of `atom`, which is added if it is new.
    pub fn place_of(&mut self, atom: Atom) -> usize {
        if let Some(place) = self.list.iter().position(|known| *known == atom) {
            return place;
        }
        self.depends.push(match &atom {
            Atom::Time => Depends::TIME,
            Atom::Profile { axes, .. } => Depends((*axes).into()),
            Atom::Array(_) => Depends::ARRAYS | Depends::SPACE,
            Atom::Conjugate(other) => self.depends[*other],
            Atom::Reduce(..) => Depends::REDUCTION,
            _ => self.depends_of(atom.arguments()),
        });
        self.depths.push(atom.inner_atoms().map(|inner| self.depths[inner] + 1).max().unwrap_or(0));
        self.list.push(atom);
        self.list.len() - 1
    }

    pub fn depends(&self, atom: usize) -> Depends {
        self.depends[atom]
    }

    /// How many atoms lie within one another in `atom`.
    pub fn depth(&self, atom: usize) -> usize {
        self.depths[atom]
    }

    pub fn depends_of_term(&self, monomial: &Monomial) -> Depends {
        let functions = monomial.test.iter().chain(&monomial.trial).map(|function| {
            if function.is_uniform { Depends::FIELDS } else { Depends::FIELDS | Depends::SPACE }
        });
        let axes = (0..8).filter(|&axis| monomial.powers[axis] > 0).map(Depends::axis);
        let atoms = monomial.atoms.iter().map(|&atom| self.depends[atom]);
        functions.chain(axes).chain(atoms).fold(Depends::NOTHING, BitOr::bitor)
    }

    pub fn depends_of<'a>(&self, sums: impl IntoIterator<Item = &'a Sum>) -> Depends {
        let terms = sums.into_iter().flat_map(|sum| sum.0.keys());
        terms.map(|term| self.depends_of_term(term)).fold(Depends::NOTHING, BitOr::bitor)
    }

    /// Whether `sum` has only numbers and parameters.
    pub fn is_constant(&self, sum: &Sum) -> bool {
        self.depends_of([sum]) == Depends::NOTHING
    }

    /// The atoms that `sums` need, each after those that it needs. What lies within a reduction is
    /// left out.
    pub fn used_by<'a>(&self, sums: impl IntoIterator<Item = &'a Sum>) -> Vec<usize> {
        let mut waiting: BTreeSet<_> = sums.into_iter().flat_map(atoms_of).collect();
        let mut used = Vec::new();
        while let Some(atom) = waiting.pop_last() {
            used.push(atom);
            if !matches!(self[atom], Atom::Reduce(..)) {
                waiting.extend(self[atom].inner_atoms());
            }
        }
        used.reverse();
        used
    }

    /// The reductions in `sums`, each with its atom and its argument, and after those within it.
    pub fn reductions_in(&self, sums: &[Sum]) -> Vec<(usize, Reduction, &Sum)> {
        let (mut waiting, mut found) = (BTreeSet::from_iter(self.used_by(sums)), Vec::new());
        while let Some(atom) = waiting.pop_last() {
            if let Atom::Reduce(reduction, sum) = &self[atom] {
                waiting.extend(self.used_by([sum]));
                found.push((atom, *reduction, sum));
            }
        }
        found.reverse();
        found
    }

    /// The derivatives of the trial function that `sum` needs.
    pub fn functions_in(&self, sum: &Sum) -> BTreeSet<Function> {
        let atoms = self.used_by([sum]).into_iter().map(|atom| &self[atom]);
        let inner =
            atoms.filter(|atom| !matches!(atom, Atom::Reduce(..))).flat_map(Atom::arguments);
        inner.chain([sum]).flat_map(|sum| sum.0.keys()).filter_map(|term| term.trial).collect()
    }

    /// Gives the atoms in `order` their `values`. Profiles and reductions must have theirs.
    pub fn evaluate(&self, order: &[usize], place: &Place, values: &mut [Complex64]) {
        for &atom in order {
            let of = |sum: &Sum| sum.value(&place.coordinates, values);
            let value = match &self[atom] {
                Atom::Parameter(index) => place.parameters[*index].1,
                Atom::Time => place.time.into(),
                Atom::Profile { .. } | Atom::Array(_) | Atom::Reduce(..) => continue,
                Atom::Conjugate(other) => values[*other].conj(),
                Atom::Bracket(sum) => of(sum),
                Atom::Call(function, sum) => function.of_complex(of(sum)),
                Atom::Power([base, exponent]) => power(of(base), of(exponent)),
                Atom::Angle([re, im]) => of(im).re.atan2(of(re).re).into(),
            };
            values[atom] = if self.is_real && value.im != 0.0 { f64::NAN.into() } else { value };
        }
    }

    /// The value of a sum of numbers and parameters.
    pub fn constant(&self, sum: &Sum, parameters: &[(String, Complex64)]) -> Complex64 {
        let (place, mut values) =
            (Place { parameters, ..Place::default() }, vec![Complex64::ZERO; self.len()]);
        self.evaluate(&self.used_by([sum]), &place, &mut values);
        sum.value(&place.coordinates, &values)
    }

    /// The parameters that `sums` need.
    pub fn parameters_in<'a>(&self, sums: impl IntoIterator<Item = &'a Sum>) -> Vec<usize> {
        let index = |atom| if let Atom::Parameter(index) = self[atom] { Some(index) } else { None };
        self.used_by(sums).into_iter().filter_map(index).collect()
    }
}
