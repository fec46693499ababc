//! Any text either expands within the limits, or gets an error with a column.
#![no_main]
#![allow(dead_code, reason = "the library uses more of these modules")]

#[path = "../../src/error.rs"]
mod error;

#[path = "../../src/form"]
mod form {
    mod constant;
    mod parser;
    mod scope;
    mod sum;
    mod tensor;
    mod token;

    use num_complex::Complex64;
    use scope::{Meaning, Part, Scope};

    /// The low bits of `choice` pick the axes, and whether vectors have three components.
    fn scope(choice: u8) -> Scope {
        let axes = [("x", false), ("z", true), ("y", true), ("t", false)];
        let mut scope = Scope::new(&axes[..=usize::from(choice & 3)], choice & 4 != 0).unwrap();
        let vector = Part { first: 0, count: scope.directions.len() };
        let scalar = Part { first: vector.count, count: 1 };
        for (name, meaning) in [
            ("u", Meaning::Trial(vector)),
            ("p", Meaning::Trial(scalar)),
            ("v", Meaning::Test(vector)),
            ("q", Meaning::Test(scalar)),
            ("a", Meaning::Parameter(0)),
            ("b", Meaning::Parameter(1)),
            ("f", Meaning::Profile { index: 0, axis: usize::from(choice & 3 != 0) }),
        ] {
            scope.define(name, meaning).unwrap();
        }
        scope
    }

    pub fn check(choice: u8, text: &str) {
        let (scope, is_bilinear) = (scope(choice), choice & 8 == 0);
        let count = if is_bilinear { 1 } else { usize::from(choice >> 4) + 1 };
        let outcome = match is_bilinear {
            true => parser::bilinear(text, &scope),
            false => parser::linear(text, &scope, count),
        };
        match outcome {
            Ok(parser::Expansion { entries, atoms }) => {
                assert_eq!(entries.len(), count);
                let mut values = vec![Complex64::ZERO; atoms.len()];
                constant::evaluate_atoms(&atoms, &[Complex64::I, 2.0.into()], &mut values);
                for (monomial, number) in entries.iter().flat_map(|sum| &sum.0) {
                    assert!(number.is_finite() && monomial.trial.is_some());
                    assert_eq!(monomial.test.is_some(), is_bilinear);
                }
            }
            Err(error) => assert!(error.to_string().starts_with("column "), "{error}"),
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let [choice, text @ ..] = data {
        form::check(*choice, &String::from_utf8_lossy(text));
    }
});
