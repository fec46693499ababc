//! Helpers of the serial and the parallel tests, each of which uses only some.
#![allow(dead_code)]

pub mod boxes;
pub mod coefficients;
pub mod direct;
pub mod driven;
pub mod fields;
pub mod files;
pub mod flows;
pub mod fused;
pub mod lists;
pub mod long_runs;
pub mod manufactured;
pub mod oracle;
pub mod posed;
pub mod problems;
pub mod projections;
pub mod reference;
pub mod standing;
pub mod stencils;
pub mod stepping;
pub mod stored;
pub mod trials;
pub mod walls;
