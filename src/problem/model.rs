//! A problem's texts, expanded: one real equation for each component, and its wall conditions.

use std::ops::Range;

use super::options::{Parameters, ProblemOptions};
use super::structure;
use crate::basis::{Condition, MAX_CONDITIONS, Wall};
use crate::error::{Error, Result, ensure, error};
use crate::form::{Atom, Depends, FieldKind, Function, Language, Statement, Sum, TIME_AXIS};
use crate::space::{MAX_AXES, Space};

/// The most real components of all fields, and of all arrays.
const MAX_COMPONENTS: usize = 64;
/// The most parameters, definitions or wall conditions.
const MAX_ENTRIES: usize = 256;

pub(super) struct Field {
    pub name: String,
    pub kind: FieldKind,
    pub components: Range<usize>,
}

/// One real component, and the equation that is tested with its functions.
#[derive(Default)]
pub(super) struct Row {
    /// As the user would write it: `T`, `u.x` or `real(psi)`.
    pub name: String,
    pub field: usize,
    pub left: Sum,
    pub right: Sum,
    /// For each axis. Those of the lower wall come first, each with the formula of its value.
    pub conditions: [Vec<(Condition, Sum)>; MAX_AXES],
}

pub(super) struct Model {
    pub language: Language,
    pub parameters: Parameters,
    pub fields: Vec<Field>,
    pub arrays: Vec<Field>,
    pub rows: Vec<Row>,
    /// In rising order, each with its name.
    pub wall_axes: Vec<(usize, String)>,
    /// The parts of parameters in the weights and the places of conditions, which the bases hold.
    pub fixed: Vec<usize>,
    /// Those on the left sides, and those anywhere in the equations without `dt`.
    pub on_left: Vec<usize>,
    pub in_constraints: Vec<usize>,
    /// The name and the index of each component of the arrays that is on a left side.
    pub left_arrays: Vec<(String, usize)>,
}

impl Row {
    /// The derivatives of components on the left side.
    pub fn functions(&self) -> impl Iterator<Item = Function> + Clone {
        self.left.0.keys().filter_map(|monomial| monomial.trial)
    }

    pub fn evolves(&self) -> bool {
        self.functions().any(|function| function.orders[TIME_AXIS] > 0)
    }

    pub fn has(&self, component: usize) -> bool {
        self.functions().any(|function| function.component == component)
    }

    pub fn has_wall_values(&self, axis: usize) -> bool {
        self.conditions[axis].iter().any(|(_, value)| !value.is_zero())
    }
}

/// Puts a text before the message about it, with `what` it is and its place in a list.
pub(super) fn within(what: &str, index: usize, text: &str) -> impl Fn(Error) -> Error {
    move |error| error.within(format_args!("{what} {}, {}", index + 1, quoted(text)))
}

/// A text for a message, shortened if it would hide the rest.
pub(super) fn quoted(text: &str) -> String {
    let text = text.trim_end();
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

impl Model {
    /// Local.
    pub fn new(
        grid: &Space,
        fields: &[(&str, FieldKind)],
        [equations, walls]: [&[&str]; 2],
        options: &ProblemOptions,
    ) -> Result<Self> {
        let (count, given) = (fields.len(), equations.len());
        ensure!(count > 0, Argument, "there are no fields; expected at least one");
        ensure!(
            count == given,
            Argument,
            "there are {given} equation(s) for {count} field(s); expected one for each"
        );
        for (what, count) in [
            ("parameters", options.parameters.len()),
            ("definitions", options.definitions.len()),
            ("wall conditions", walls.len()),
        ] {
            ensure!(
                count <= MAX_ENTRIES,
                Argument,
                "there are {count} {what}; the limit is {MAX_ENTRIES}"
            );
        }
        let (bases, names) = (grid.bases_of(0), grid.names().iter().enumerate());
        let axes = grid.names().iter().map(String::as_str);
        let wall_axes = names
            .filter(|(d, _)| grid.wall_axes().contains(d))
            .map(|(d, name)| (d, name.clone()))
            .collect();
        let volume = bases.iter().map(|basis| basis.spec().length()).product();
        let mut language = Language::new(&axes.collect::<Vec<_>>(), volume)?;
        let fields = declare(&mut language, fields.iter().copied(), Language::field)?;
        let arrays = options.arrays.iter().map(|(name, kind)| (&name[..], *kind));
        let arrays = declare(&mut language, arrays, Language::array)?;
        ensure!(
            arrays.iter().all(|array| array.kind != FieldKind::Number),
            Argument,
            "an array cannot be a number; make it a parameter"
        );
        let parameters = Parameters::declare(&options.parameters, &mut language)?;
        for (name, text) in &options.definitions {
            let outcome = language.define(name, text);
            outcome.map_err(|e| {
                e.within(format_args!("the definition of {name}, {}", quoted(text)))
            })?;
        }

        let mut rows = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            let names = language.component_names(&field.name, field.kind).into_iter();
            rows.extend(names.map(|name| Row { name, field: index, ..Row::default() }));
        }
        let (fixed, on_left, in_constraints, left_arrays) = Default::default();
        let mut model = Self {
            language,
            parameters,
            fields,
            arrays,
            rows,
            wall_axes,
            fixed,
            on_left,
            in_constraints,
            left_arrays,
        };
        let mut statements = Vec::new();
        for (index, text) in equations.iter().enumerate() {
            statements.push(model.read_equation(text).map_err(within("equation", index, text))?);
        }
        for (index, text) in walls.iter().enumerate() {
            model.add_condition(grid, text).map_err(within("wall condition", index, text))?;
        }
        for (field, equation) in
            structure::pair_with_fields(&model, &statements)?.into_iter().enumerate()
        {
            let Statement { left, right, .. } = statements[equation].clone();
            let rows = &mut model.rows[model.fields[field].components.clone()];
            for (row, sides) in rows.iter_mut().zip(left.into_iter().zip(right)) {
                (row.left, row.right) = sides;
            }
        }
        model.find_left_arrays();
        let (atoms, rows) = (&model.language.algebra.atoms, model.rows.iter());
        model.on_left = atoms.parameters_in(rows.clone().map(|row| &row.left));
        model.in_constraints = atoms.parameters_in(
            rows.filter(|row| !row.evolves()).flat_map(|row| [&row.left, &row.right]),
        );
        ensure!(
            !model.is_steady() || !model.depends_of_right(|_| true).meets(Depends::FIELDS),
            Form,
            "no equation has dt, so the problem must be linear: all fields belong on the left sides"
        );
        structure::check_conditions(&model).map(|()| model)
    }

    /// Gives each component of the arrays a profile, which is 1 until the array is set.
    fn find_left_arrays(&mut self) {
        let atoms = &self.language.algebra.atoms;
        let used = atoms.used_by(self.rows.iter().map(|row| &row.left));
        let names = self
            .arrays
            .iter()
            .flat_map(|array| self.language.component_names(&array.name, array.kind));
        for (component, name) in names.enumerate() {
            let options = std::mem::take(&mut self.parameters.options);
            self.parameters.options = options.profile(&name, "*", &[1.0]);
            if used.iter().any(
                |&atom| matches!(atoms[atom], Atom::Profile { index, .. } if index == component),
            ) {
                self.left_arrays.push((name, component));
            }
        }
    }

    fn read_equation(&mut self, text: &str) -> Result<Statement> {
        let mut statement = self.language.equation(text)?;

        let terms = || statement.left.iter().flat_map(|sum| sum.0.keys());
        let atoms = &self.language.algebra.atoms;
        let varies = |depends: Depends| depends.meets(Depends::AXES | Depends::SPACE);
        if terms().all(|term| term.is_mean || !varies(atoms.depends_of_term(term))) {
            ensure!(
                statement.left.len() == 1 && !varies(atoms.depends_of(&statement.right)),
                Form,
                "the left side is the same everywhere, so both sides must be one real number"
            );
            statement.kind = FieldKind::Number;
        } else {
            ensure!(
                !terms().any(|term| term.is_mean),
                Form,
                "a mean cannot be added to a field on the left side; give it a field of the kind \
                 number, with an equation of its own"
            );
        }
        Ok(statement)
    }

    fn add_condition(&mut self, grid: &Space, text: &str) -> Result<()> {
        let (statement, axis, position) = self.language.condition(text)?;
        let (atoms, name) = (&self.language.algebra.atoms, &grid.names()[axis]);
        ensure!(grid.wall_axes().contains(&axis), Form, "{name} is periodic, so it has no walls");
        let value_of = |sum: &Sum| atoms.constant(sum, self.parameters.parts());
        let (at, [a, b]) = (value_of(&position), grid.basis(0, axis).spec().interval());
        let mut walls = [(Wall::Lower, a), (Wall::Upper, b)].into_iter();
        let found = walls.find(|(_, end)| (at - end).norm() <= 1e-9 * (b - a));
        let (wall, _) = found.ok_or_else(|| {
            error!(Form, "there is no wall at {name} = {}; the walls are at {a} and {b}", at.re)
        })?;
        self.fixed.extend(atoms.parameters_in(statement.left.iter().chain([&position])));

        for (left, right) in statement.left.iter().zip(statement.right) {
            let (mut weights, mut component) = ([0.0; 4], None);
            for (monomial, &number) in &left.0 {
                let mut weight = monomial.clone();
                let mut function = weight.trial.take().unwrap_or_default();
                let order = usize::from(std::mem::take(&mut function.orders[axis]));
                ensure!(
                    *component.get_or_insert(function.component) == function.component
                        && function
                            == Function { component: function.component, ..Function::default() }
                        && atoms.depends_of_term(&weight) == Depends::NOTHING
                        && !monomial.is_mean,
                    Form,
                    "the left side must be a sum of one component's derivatives along {name}, with \
                     constant real weights"
                );
                ensure!(
                    order < 4,
                    Form,
                    "a derivative has order {order}; at a wall the limit is 3"
                );
                weights[order] += value_of(&Sum::term(weight, number)).re;
            }
            let component =
                component.ok_or_else(|| error!(Form, "a component of the left side is zero"))?;
            let Row { name, conditions, .. } = &mut self.rows[component];
            let conditions = &mut conditions[axis];
            ensure!(
                conditions.len() < MAX_CONDITIONS,
                Form,
                "too many wall conditions: {name} can have at most {MAX_CONDITIONS} along one axis"
            );
            conditions.push((Condition { wall, weights }, right));
            conditions.sort_by_key(|(Condition { wall, weights }, _)| {
                (*wall == Wall::Upper, weights.iter().rposition(|&weight| weight != 0.0))
            });
        }
        Ok(())
    }

    pub fn is_steady(&self) -> bool {
        !self.rows.iter().any(Row::evolves)
    }

    /// Whether some equation has no `dt`.
    pub fn has_constraints(&self) -> bool {
        !self.rows.iter().all(Row::evolves)
    }

    /// Whether some equation has the rate of `component`.
    pub fn has_rate(&self, component: usize) -> bool {
        let mut functions = self.rows.iter().flat_map(Row::functions);
        functions.any(|function| function.component == component && function.orders[TIME_AXIS] > 0)
    }

    /// Whether `component` is a force that holds a constraint, as a pressure is.
    pub fn is_multiplier(&self, component: usize) -> bool {
        !self.has_rate(component)
            && self.rows.iter().all(|row| row.evolves() || !row.has(component))
    }

    /// What the right sides of the `chosen` rows depend on.
    pub fn depends_of_right(&self, chosen: impl Fn(&Row) -> bool) -> Depends {
        let sides = self.rows.iter().filter(|row| chosen(row)).map(|row| &row.right);
        self.language.algebra.atoms.depends_of(sides)
    }

    /// The terms of `M` and of `L` in each row, for `M du/dt = L u + N`.
    pub fn mass_and_linear(&self) -> [Vec<Sum>; 2] {
        let mut forms = [0; 2].map(|_| vec![Sum::default(); self.rows.len()]);
        for (index, row) in self.rows.iter().enumerate() {
            for (monomial, &number) in &row.left.0 {
                let mut monomial = monomial.clone();
                let rate =
                    monomial.trial.as_mut().map(|f| std::mem::take(&mut f.orders[TIME_AXIS]));
                let (form, number) = if rate == Some(1) { (0, number) } else { (1, -number) };
                forms[form][index].0.insert(monomial, number);
            }
        }
        forms
    }
}

/// Declares fields or arrays, whose components follow each other.
fn declare<'a>(
    language: &mut Language,
    entries: impl Iterator<Item = (&'a str, FieldKind)>,
    add: fn(&mut Language, &str, FieldKind, usize) -> Result<()>,
) -> Result<Vec<Field>> {
    let (mut declared, mut first) = (Vec::new(), 0);
    for (name, kind) in entries {
        let components = first..first + language.size_of(kind);
        first = components.end;
        ensure!(
            first <= MAX_COMPONENTS,
            Argument,
            "{name} takes the number of real components past the limit of {MAX_COMPONENTS}"
        );
        add(language, name, kind, components.start)?;
        declared.push(Field { name: name.into(), kind, components });
    }
    Ok(declared)
}
