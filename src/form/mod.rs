//! Weak forms as text, such as `inner(v, div(grad(u)) - alpha*u)`, and the statements of problems.
//!
//! A form expands to `Σ_t s_t (∂ⁿv, xᵖ f ∂ᵐu)`. The terms are planned once, and the scales `s_t`
//! stay expressions in the named parameters. A problem's right side expands in the same way, but
//! keeps its sums in brackets.

mod algebra;
mod atom;
mod call;
mod derivative;
mod eigen;
mod elementary;
mod expanded;
mod given;
mod language;
mod nonlinearity;
mod operator;
mod options;
mod pair;
mod parser;
mod projector;
mod scope;
mod solver;
mod sum;
mod tensor;
mod token;
mod varying;

pub use eigen::{EigenOptions, EigenOrder, Eigenproblem};
pub use nonlinearity::Nonlinearity;
pub use operator::Operator;
pub use options::FormOptions;
pub(crate) use pair::FormPair;
pub use projector::Projector;
pub use solver::Solver;

pub(crate) use algebra::Algebra;
pub(crate) use atom::{Atom, Atoms, Depends, Place, Reduction};
pub(crate) use derivative::By;
pub(crate) use elementary::Elementary;
pub(crate) use expanded::{Form, find_name, place};
pub use language::FieldKind;
pub(crate) use language::{Language, Statement};
pub(crate) use options::Setting;
pub(crate) use parser::Expansion;
pub(crate) use sum::{Function, Monomial, Sum, TIME_AXIS};
