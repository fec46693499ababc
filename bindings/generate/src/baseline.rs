//! The baselines of the ABI and of the Rust API: one line for each fact that a program relies on.
//! Every line must stay true in every later version.

use crate::header::rust;
use crate::model::{Item, Section, Shape, Signature, items};
use crate::{Result, locate, read, rust_api};

const PATH: &str = "bindings/abi-baseline.txt";
const RUST_PATH: &str = "bindings/rust-baseline.txt";

fn facts(sections: &[Section]) -> Vec<String> {
    let typed = |Signature { arguments, result }: &Signature| {
        let arguments: Vec<_> = arguments.iter().map(|argument| rust(&argument.kind)).collect();
        format!("({}) -> {}", arguments.join(", "), result.as_ref().map_or("()".into(), rust))
    };
    let mut facts = Vec::new();
    for Item { name, shape, .. } in items(sections) {
        match shape {
            Shape::Constant { value, .. } => facts.push(format!("constant {name} = {value}")),
            Shape::Alias(target) => facts.push(format!("type {name} = {}", rust(target))),
            Shape::Opaque => facts.push(format!("handle {name}")),
            Shape::Routine(routine) => facts.push(format!("routine {name} {}", typed(routine))),
            Shape::Function(function) => facts.push(format!("function {name} {}", typed(function))),
            Shape::Struct(fields) => {
                // The place and type of each field fix the layout. Only a size tag lets it grow.
                for (place, field) in fields.iter().enumerate() {
                    facts.push(format!(
                        "field {name} {place} {}: {}",
                        field.name,
                        rust(&field.kind)
                    ));
                }
                if fields[0].name != "struct_size" {
                    facts.push(format!("fields {name} {}", fields.len()));
                }
            }
        }
    }
    facts
}

/// The lines of `baseline` that no longer hold.
fn broken<'a>(baseline: &'a str, facts: &[String]) -> Vec<&'a str> {
    baseline.lines().filter(|line| !facts.iter().any(|fact| fact == line)).collect()
}

/// The path of each baseline, and what holds now.
fn present(sections: &[Section]) -> Result<[(&'static str, Vec<String>); 2]> {
    Ok([(PATH, facts(sections)), (RUST_PATH, rust_api::facts(&rust_api::sources()?)?)])
}

/// Adds new facts to the baselines, unless an old one is broken.
pub fn freeze(sections: &[Section]) -> Result<()> {
    for (path, facts) in present(sections)? {
        match &broken(&read(path)?, &facts)[..] {
            [] => std::fs::write(locate(path), facts.join("\n") + "\n")?,
            lines => return Err(format!("{path} is broken: {lines:?}").into()),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Type, sections};

    #[test]
    fn the_interface_is_that_of_the_baseline() {
        for (path, facts) in present(&sections().unwrap()).unwrap() {
            let baseline = read(path).unwrap();
            assert_eq!(broken(&baseline, &facts), [""; 0], "{path} is broken");
            let new = facts.iter().filter(|fact| !baseline.lines().any(|line| line == *fact));
            let new: String = new.map(|fact| format!("\n+ {fact}")).collect();
            assert!(new.is_empty(), "run with --freeze, to add to {path}:{new}");
        }
    }

    #[test]
    fn each_kind_of_break_in_rust_is_found() {
        let (baseline, sources) = (read(RUST_PATH).unwrap(), rust_api::sources().unwrap());
        for (old, new, item) in [
            ("pub fn reset_timings", "pub(crate) fn reset_timings", "reset_timings"),
            ("set_agreement(&self, on: bool)", "set_agreement(&mut self, on: bool)", "agreement"),
            ("pub start: Vec<usize>,", "pub start: Vec<usize>, pub step: usize,", "Block"),
            ("pub enum Side {", "pub enum Side { Mixed,", "Side"),
            ("#[derive(Clone)]\npub struct Space ", "pub struct Space ", "Clone for Space"),
            ("Exchange, Timings, Transpose", "Exchange, Transpose", "Timings"),
        ] {
            let changed: Vec<_> = sources.iter().map(|text| text.replace(old, new)).collect();
            let broken = broken(&baseline, &rust_api::facts(&changed).unwrap());
            assert!(broken.iter().any(|line| line.contains(item)), "{old}: {broken:?}");
        }
    }

    #[test]
    fn each_kind_of_break_is_found() {
        let baseline = read(PATH).unwrap();
        let check = |name: &str, change: fn(&mut Shape)| {
            let mut sections = sections().unwrap();
            let mut items = sections.iter_mut().flat_map(|section| &mut section.items);
            change(&mut items.find(|item| item.name == name).unwrap().shape);
            let broken = broken(&baseline, &facts(&sections));
            assert!(!broken.is_empty() && broken.iter().all(|line| line.contains(name)), "{name}");
        };
        check("shen_space_forward", |shape| *shape = Shape::Opaque);
        check("shen_matrix_solve", |shape| {
            let Shape::Function(function) = shape else { panic!() };
            function.arguments[1].kind = Type::Named("i64".into());
        });
        check("shen_basis_spec", |shape| {
            let Shape::Struct(fields) = shape else { panic!() };
            fields.swap(2, 3);
        });
        check("SHEN_F64", |shape| {
            let Shape::Constant { value, .. } = shape else { panic!() };
            value.push('0');
        });
    }
}
