//! The baseline of the ABI: one line for each fact that a compiled program relies on. Every line
//! must stay true in every later version.

use crate::header::rust;
use crate::model::{Item, Section, Shape, Signature, items};
use crate::{Result, locate, read};

const PATH: &str = "bindings/abi-baseline.txt";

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
fn broken<'a>(baseline: &'a str, sections: &[Section]) -> Vec<&'a str> {
    let facts = facts(sections);
    baseline.lines().filter(|line| !facts.iter().any(|fact| fact == line)).collect()
}

/// Adds new facts to the baseline, unless an old one is broken.
pub fn freeze(sections: &[Section]) -> Result<()> {
    let baseline = read(PATH)?;
    match &broken(&baseline, sections)[..] {
        [] => Ok(std::fs::write(locate(PATH), facts(sections).join("\n") + "\n")?),
        lines => Err(format!("the ABI is broken: {lines:?}").into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Type, sections};

    #[test]
    fn the_interface_is_that_of_the_baseline() {
        let (baseline, sections) = (read(PATH).unwrap(), sections().unwrap());
        assert_eq!(broken(&baseline, &sections), [""; 0], "the ABI is broken");
        assert_eq!(baseline.lines().count(), facts(&sections).len(), "run with --freeze");
    }

    #[test]
    fn each_kind_of_break_is_found() {
        let baseline = read(PATH).unwrap();
        let check = |name: &str, change: fn(&mut Shape)| {
            let mut sections = sections().unwrap();
            let mut items = sections.iter_mut().flat_map(|section| &mut section.items);
            change(&mut items.find(|item| item.name == name).unwrap().shape);
            let broken = broken(&baseline, &sections);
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
