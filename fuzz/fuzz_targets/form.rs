//! Any text either expands within the limits, or gets an error with a column.
#![no_main]
#![allow(dead_code, reason = "the library uses more of these modules")]

#[path = "../../src/error.rs"]
mod error;

#[path = "../../src/form"]
mod form {
    mod algebra;
    mod atom;
    mod call;
    mod derivative;
    mod elementary;
    mod language;
    mod parser;
    mod scope;
    mod sum;
    mod tensor;
    mod token;

    use language::{FieldKind, Language};
    
    use scope::{Meaning, Part, Scope};

    /// The low bits of `choice` pick the axes, and whether vectors have three components.
    fn scope(choice: u8) -> Scope {
        let axes = ["x", "z", "y", "t"];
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
            ("f", Meaning::Profile { index: 0, axes: (choice & 3) | 1 }),
        ] {
            scope.define(name, meaning).unwrap();
        }
        scope
    }

    pub fn check_form(choice: u8, text: &str) {
        let (scope, is_bilinear) = (scope(choice), choice & 8 == 0);
        let count = if is_bilinear { 1 } else { usize::from(choice >> 4) + 1 };
        let outcome = match is_bilinear {
            true => parser::bilinear(text, &scope),
            false => parser::linear(text, &scope, count),
        };
        match outcome {
            Ok(parser::Expansion { entries, .. }) => {
                assert_eq!(entries.len(), count);
                for (monomial, number) in entries.iter().flat_map(|sum| &sum.0) {
                    assert!(number.is_finite() && monomial.trial.is_some());
                    assert_eq!(monomial.test.is_some(), is_bilinear);
                }
            }
            Err(error) => assert!(error.to_string().starts_with("column "), "{error}"),
        }
    }

    /// Each line is a definition, an equation, a condition and an expression in turn.
    pub fn check_problem(choice: u8, text: &str) {
        let axes = ["x", "y", "z"];
        let mut language = Language::new(&axes[..=usize::from(choice % 3)], 2.0).unwrap();
        language.field("u", FieldKind::Vector, 0).unwrap();
        language.field("T", FieldKind::Scalar, 3).unwrap();
        language.field("A", FieldKind::Complex, 4).unwrap();
        language.field("f", FieldKind::Number, 6).unwrap();
        language.array("g", FieldKind::Scalar, 0).unwrap();
        language.parameter("a", FieldKind::Complex, 0).unwrap();
        let parameters = [("a".into(), 2.0.into()), ("imag(a)".into(), (-1.0).into())];
        for (index, line) in text.lines().take(8).enumerate() {
            let statements = [language.equation(line), language.condition(line).map(|all| all.0)];
            for statement in statements.iter().flatten() {
                assert_eq!(statement.left.len(), statement.right.len());
                assert!(statement.left.iter().chain(&statement.right).all(sum::Sum::is_real));
                assert!(statement.left.iter().flat_map(|sum| sum.0.keys()).all(|m| m.trial.is_some()));
            }
            let constant = language.constant(line);
            constant.iter().for_each(|sum| _ = language.algebra.atoms.constant(sum, &parameters));
            let defined = language.define(&format!("d{index}"), line);
            let errors = statements.into_iter().filter_map(Result::err);
            for error in errors.chain(constant.err()).chain(defined.err()) {
                assert!(error.to_string().starts_with("column "), "{error}");
            }
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let [choice, text @ ..] = data {
        let text = String::from_utf8_lossy(text);
        form::check_form(*choice, &text);
        form::check_problem(*choice, &text);
    }
});
