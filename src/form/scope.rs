//! What the names in a form stand for. Names ignore letter case.

use super::token::is_name;
use crate::error::{Result, ensure};

/// The functions of the language.
pub(super) const FUNCTIONS: [&str; 8] =
    ["inner", "grad", "div", "curl", "Dx", "dot", "cross", "transpose"];

const CARTESIAN: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    /// The coordinate along an axis, and whether a coefficient may vary along it.
    Coordinate {
        axis: usize,
        is_wall: bool,
    },
    Parameter(usize),
    Profile {
        index: usize,
        axis: usize,
    },
    Test(Part),
    Trial(Part),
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

#[derive(Debug, Default)]
pub(super) struct Scope {
    names: Vec<(String, Meaning)>,
    /// The names of the axes, in the space's order.
    pub axes: Vec<String>,
    /// In the order of a vector's components.
    pub directions: Vec<Direction>,
}

impl Scope {
    /// A scope with the coordinates of `axes`, each a name and whether it has walls. With
    /// `three_components`, vectors have x, y and z even if some of those are not axes.
    pub fn new(axes: &[(&str, bool)], three_components: bool) -> Result<Self> {
        let mut scope = Self::default();
        for (axis, &(name, is_wall)) in axes.iter().enumerate() {
            scope.define(name, Meaning::Coordinate { axis, is_wall })?;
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

    pub fn define(&mut self, name: &str, meaning: Meaning) -> Result<()> {
        let role = meaning.role();
        ensure!(
            is_name(name),
            Argument,
            "{role} is named {name:?}; expected a letter, then letters, digits or underscores"
        );
        ensure!(
            !FUNCTIONS.iter().any(|function| function.eq_ignore_ascii_case(name)),
            Argument,
            "{role} is named {name:?}, which is a function of the form language"
        );
        let other = self.find(name).map(Meaning::role);
        ensure!(
            other.is_none(),
            Argument,
            "{role} is named {name:?}, but so is {}; names ignore letter case",
            other.unwrap_or_default()
        );
        self.names.push((name.into(), meaning));
        Ok(())
    }

    pub fn find(&self, name: &str) -> Option<Meaning> {
        let entry = self.names.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        entry.map(|&(_, meaning)| meaning)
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

impl Meaning {
    fn role(self) -> &'static str {
        match self {
            Self::Coordinate { .. } => "an axis",
            Self::Parameter(_) => "a parameter",
            Self::Profile { .. } => "a profile",
            Self::Test(_) => "a test function",
            Self::Trial(_) => "a trial function",
        }
    }
}
