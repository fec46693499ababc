//! Tests on several ranks. Each starts its own job.

mod launch;
