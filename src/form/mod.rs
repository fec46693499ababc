//! Weak forms as text, such as `inner(v, div(grad(u)) - alpha*u)`.
//!
//! A form expands to `Σ_t s_t (∂ⁿv, xᵖ f ∂ᵐu)`. The terms are planned once, and the scales `s_t`
//! stay expressions in the named parameters.

mod constant;
mod eigen;
mod expanded;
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

pub use eigen::{EigenOptions, EigenOrder, Eigenproblem};
pub use nonlinearity::Nonlinearity;
pub use operator::Operator;
pub use options::FormOptions;
pub(crate) use pair::FormPair;
pub use projector::Projector;
pub use solver::Solver;
