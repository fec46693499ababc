//! What the names in a text stand for.
//!
//! A form ignores letter case. In a problem an exact spelling wins, so that `T` and `t` can differ.

use super::tensor::Tensor;
use super::token::is_name;
use crate::error::{Result, ensure};

/// The functions whose names a form cannot give to anything else.
const RESERVED: [&str; 8] = ["inner", "grad", "div", "curl", "Dx", "dot", "cross", "transpose"];

/// The other functions of both forms and problems.
const FUNCTIONS: [&str; 15] = [
    "lap", "sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "erf", "abs", "real",
    "imag", "conj",
];

/// The functions that only problems have.
const PROBLEM_FUNCTIONS: [&str; 5] = ["dt", "mean", "integral", "max", "min"];

const CARTESIAN: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    /// The coordinate along an axis.
    Coordinate(usize),
    Parameter(usize),
    /// One of the caller's profiles, with a bit in `axes` for each that it varies along.
    Profile {
        index: usize,
        axes: u8,
    },
    Test(Part),
    Trial(Part),
    /// Something that a problem has declared, by its place in [`Scope::values`].
    Value(usize),
}

/// What a name of a problem expands to.
#[derive(Clone, Debug)]
pub(super) struct Value {
    /// What it is, such as "a field".
    pub role: &'static str,
    /// On the left side of an equation, and anywhere else. A definition may suit only one.
    pub tensors: [Result<Tensor>; 2],
}

/// The components of a space that make one scalar or vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Part {
    pub first: usize,
    pub count: usize,
}

/// What one component of a vector points along.
#[derive(Clone, Debug)]
pub(super) struct Direction {
    pub name: String,
    /// Without an axis, nothing varies along it.
    pub axis: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    names: Vec<(String, Meaning)>,
    /// The names of the axes, in the space's order.
    pub axes: Vec<String>,
    /// In the order of a vector's components.
    pub directions: Vec<Direction>,
    pub values: Vec<Value>,
    /// The volume of the domain, if this is the scope of a problem.
    pub volume: Option<f64>,
}

impl Scope {
    /// A scope with the coordinates of the `axes` of these names. With `three_components`, vectors
    /// have x, y and z even if some of those are not axes.
    pub fn new(axes: &[&str], three_components: bool) -> Result<Self> {
        let mut scope = Self::default();
        for (axis, &name) in axes.iter().enumerate() {
            scope.define(name, Meaning::Coordinate(axis))?;
            scope.axes.push(name.into());
            scope.directions.push(Direction { name: name.into(), axis: Some(axis) });
        }
        if scope.axes.iter().all(|name| cartesian_index(name).is_some()) {
            let all = CARTESIAN.map(|name| Direction { name: name.into(), axis: scope.axis(name) });
            let in_use = |direction: &Direction| three_components || direction.axis.is_some();
            scope.directions = all.into_iter().filter(in_use).collect();
        }
        Ok(scope)
    }

    pub fn is_problem(&self) -> bool {
        self.volume.is_some()
    }

    pub fn define(&mut self, name: &str, meaning: Meaning) -> Result<()> {
        let role = self.role(meaning);
        ensure!(
            is_name(name),
            Argument,
            "{role} is named {name:?}; expected a letter, then letters, digits or underscores"
        );
        ensure!(
            self.is_problem() || !RESERVED.iter().any(|known| known.eq_ignore_ascii_case(name)),
            Argument,
            "{role} is named {name:?}, which is a function of the form language"
        );
        let (other, reason) = match self.is_problem() {
            true => (self.find_exactly(name), ""),
            false => {
                (self.spellings(name).next().map(|entry| entry.1), "; names ignore letter case")
            }
        };
        ensure!(
            other.is_none(),
            Argument,
            "{role} is named {name:?}, but so is {}{reason}",
            other.map_or("", |other| self.role(other))
        );
        self.names.push((name.into(), meaning));
        Ok(())
    }

    fn find_exactly(&self, name: &str) -> Option<Meaning> {
        self.names.iter().find(|(known, _)| known == name).map(|&(_, meaning)| meaning)
    }

    /// The names that differ from `name` at most in letter case.
    fn spellings(&self, name: &str) -> impl Iterator<Item = &(String, Meaning)> {
        self.names.iter().filter(move |(known, _)| known.eq_ignore_ascii_case(name))
    }

    /// The meaning of a declared name. The error says between which it cannot choose.
    pub fn find(&self, name: &str) -> Result<Option<Meaning>, String> {
        let exact = self.find_exactly(name);
        if exact.is_some() || (self.is_problem() && ["i", "pi"].contains(&name)) {
            return Ok(exact);
        }
        let mut spellings = self.spellings(name);
        match (spellings.next(), spellings.next()) {
            (Some(first), Some(second)) => {
                Err(format!("'{name}' could be {} or {}", first.0, second.0))
            }
            (only, _) => Ok(only.map(|entry| entry.1)),
        }
    }

    fn functions(&self) -> impl Iterator<Item = &'static str> {
        let (first, last) =
            if self.is_problem() { (1, &PROBLEM_FUNCTIONS[..]) } else { (0, &[][..]) };
        RESERVED[first..].iter().chain(&FUNCTIONS).chain(last).copied()
    }

    /// The function of this name, unless a declared name hides it. In a problem none does, if the
    /// name `is_called`.
    pub fn function(&self, name: &str, is_called: bool) -> Option<&'static str> {
        let is_hidden = self.spellings(name).next().is_some() && !(self.is_problem() && is_called);
        self.functions().find(|known| known.eq_ignore_ascii_case(name)).filter(|_| !is_hidden)
    }

    pub fn list_functions(&self) -> String {
        self.functions().collect::<Vec<_>>().join(", ")
    }

    fn role(&self, meaning: Meaning) -> &'static str {
        match meaning {
            Meaning::Coordinate(_) => "an axis",
            Meaning::Parameter(_) => "a parameter",
            Meaning::Profile { .. } => "a profile",
            Meaning::Test(_) => "a test function",
            Meaning::Trial(_) => "a trial function",
            Meaning::Value(index) => self.values[index].role,
        }
    }

    pub fn axis(&self, name: &str) -> Option<usize> {
        self.axes.iter().position(|known| known.eq_ignore_ascii_case(name))
    }

    /// Which component of a vector points along `name`.
    pub fn direction(&self, name: &str) -> Option<usize> {
        self.directions.iter().position(|known| known.name.eq_ignore_ascii_case(name))
    }

    /// The two directions of a plane, so that the first crossed with the second is the third of
    /// x, y and z.
    pub fn plane(&self) -> [usize; 2] {
        if self.direction("x") == Some(0) && self.direction("z") == Some(1) {
            [1, 0]
        } else {
            [0, 1]
        }
    }

    pub fn list_names(&self) -> String {
        self.names.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ")
    }

    pub fn list_directions(&self) -> String {
        self.directions.iter().map(|known| known.name.as_str()).collect::<Vec<_>>().join(", ")
    }
}

fn cartesian_index(name: &str) -> Option<usize> {
    CARTESIAN.iter().position(|known| known.eq_ignore_ascii_case(name))
}
