//! The C interface: check, convert, call.
//!
//! `bindings/generate` writes the header, the Fortran interfaces and the C reference from the `pub`
//! items here, so their comments speak to C programmers, and a module's first comment opens its
//! section. Raw pointers arrive as the types in [`pointer`], which keeps the exports in safe code.

#![allow(non_camel_case_types, clippy::too_many_arguments)]

mod array;
mod basis;
mod call;
mod eigenproblem;
mod environment;
mod file;
mod form;
mod guarded;
mod handle;
mod integrator;
mod line_solver;
mod list;
mod matrix;
mod measure;
mod nonlinearity;
mod pointer;
mod problem;
mod product;
mod registry;
mod routine;
mod solver_info;
mod space;
mod space_layout;
mod status;
mod transform;
mod transpose;
mod value;
mod work;
