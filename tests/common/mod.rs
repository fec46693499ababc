//! Helpers of the serial and the parallel tests, each of which uses only some.
#![allow(dead_code)]

pub mod oracle;
