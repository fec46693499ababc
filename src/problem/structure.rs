//! Which field's functions test each equation, and whether the wall conditions suit the equations.
//!
//! Along a wall axis the equations are a system of ordinary ones. It needs as many conditions as
//! the degree of its determinant, which is the largest sum of orders over all ways to pair
//! equations with components.

use std::collections::BTreeSet;

use super::matching::{FORBIDDEN, best_matching};
use super::model::{Field, Model, Row};
use crate::basis::Wall;
use crate::error::{Result, ensure, error};
use crate::form::{FieldKind, Function, Statement, TIME_AXIS};

/// The highest derivative along `axis` among `functions`, if there are any.
fn order(axis: Option<usize>, functions: impl Iterator<Item = Function>) -> Option<usize> {
    functions.map(|function| axis.map_or(0, |axis| function.orders[axis].into())).max()
}

fn describe(kind: FieldKind, size: usize) -> String {
    match (kind, size) {
        (FieldKind::Number, _) => "a number".into(),
        (FieldKind::Complex, _) => "a complex scalar".into(),
        (_, 1) => "a scalar".into(),
        _ => format!("a vector of {size} components"),
    }
}

/// The equation of each field.
pub(super) fn pair_with_fields(model: &Model, equations: &[Statement]) -> Result<Vec<usize>> {
    let fields: Vec<_> =
        model.fields.iter().map(|f| describe(f.kind, f.components.len())).collect();
    let sides: Vec<_> = equations.iter().map(|e| describe(e.kind, e.left.len())).collect();
    let score = |field: usize, equation: usize| match fields[field] == sides[equation] {
        // The order in which they were given decides a tie.
        true => {
            100 * fit(model, &model.fields[field], &equations[equation])
                + i64::from(field == equation)
        }
        false => FORBIDDEN,
    };
    let count = fields.len();
    let scores: Vec<_> = (0..count * count).map(|at| score(at / count, at % count)).collect();
    let pairs = best_matching(count, |field, equation| scores[field * count + equation]);
    for (field, &equation) in pairs.iter().enumerate() {
        ensure!(
            fields[field] == sides[equation],
            Form,
            "each field needs an equation of its own kind: {} is {}, but what remains is equation {}, \
             which is {}",
            model.fields[field].name,
            fields[field],
            equation + 1,
            sides[equation]
        );
    }
    Ok(pairs)
}

/// How well the functions of `field` suit `equation`. Each derivative takes away the highest
/// polynomial, so a field without conditions cannot test an equation that has its derivatives.
fn fit(model: &Model, field: &Field, equation: &Statement) -> i64 {
    let functions = equation.left.iter().flat_map(|sum| sum.0.keys()).filter_map(|term| term.trial);
    let mut own = functions.filter(|function| field.components.contains(&function.component));
    let by_order = |axis: Option<usize>| {
        let count = |row: &Row| axis.map_or(0, |axis| row.conditions[axis].len());
        match (
            order(axis, own.clone()),
            model.rows[field.components.clone()].iter().map(count).max(),
        ) {
            (None, _) | (_, None) => 0,
            (Some(1..), Some(0)) => -12,
            (Some(order), Some(count)) => 2 + if order <= count { order as i64 } else { 0 },
        }
    };
    let worst = model.wall_axes.iter().map(|&(axis, _)| by_order(Some(axis))).min();
    worst.unwrap_or_else(|| by_order(None))
        + 3 * i64::from(own.any(|function| function.orders[TIME_AXIS] > 0))
}

/// Checks that the left sides determine every component, with neither too few nor too many
/// conditions.
pub(super) fn check_conditions(model: &Model) -> Result<()> {
    let rows = &model.rows;
    let has: Vec<Vec<_>> =
        rows.iter().map(|row| (0..rows.len()).map(|c| row.has(c)).collect()).collect();
    let pairs = best_matching(rows.len(), |c, row| if has[row][c] { 0 } else { FORBIDDEN });
    if let Some(c) = (0..rows.len()).find(|&c| !has[pairs[c]][c]) {
        return Err(error!(
            Form,
            "the left sides do not determine {}; it must be on the left side of an equation that no \
             other field needs",
            rows[c].name
        ));
    }
    model.wall_axes.iter().try_for_each(|(axis, name)| {
        check_axis(model, *axis).map_err(|error| error.within(format_args!("along {name}")))
    })
}

fn check_axis(model: &Model, axis: usize) -> Result<()> {
    let (rows, atoms) = (&model.rows, &model.language.algebra.atoms);
    let table = |functions: &dyn Fn(&Row) -> Vec<Function>| -> Vec<Vec<_>> {
        let entry = |all: &[Function], c| {
            order(Some(axis), all.iter().copied().filter(|f| f.component == c))
        };
        rows.iter()
            .map(functions)
            .map(|all| (0..rows.len()).map(|c| entry(&all, c)).collect())
            .collect()
    };
    let left = table(&|row| row.functions().collect());
    let right = table(&|row| atoms.functions_in(&row.right).into_iter().collect());

    for (c, row) in rows.iter().enumerate() {
        check_own_conditions(row, axis, left[c][c].max(right[c][c]).unwrap_or(0))?;
    }

    // A set of components whose equations have no others must have the right number by itself.
    let varies = |&c: &usize| model.fields[rows[c].field].kind != FieldKind::Number;
    let closed_set = |first: usize| {
        let mut set = BTreeSet::from([first]);
        for _ in 0..rows.len() {
            let is_needed = |&c: &usize| set.iter().any(|&row| left[row][c].is_some());
            set.extend((0..rows.len()).filter(varies).filter(is_needed).collect::<Vec<_>>());
        }
        (set.len(), Vec::from_iter(set))
    };
    for (_, set) in (0..rows.len()).filter(varies).map(closed_set).collect::<BTreeSet<_>>() {
        // A first derivative on the right needs a condition only where the flow comes in.
        let [least, most] = [2, 1].map(|lowest| {
            let weight = |i: usize, j: usize| {
                let explicit = right[set[i]][set[j]].filter(|&order| order >= lowest);
                left[set[i]][set[j]].max(explicit).map_or(FORBIDDEN, |order| order as i64)
            };
            let pairs = best_matching(set.len(), weight).into_iter().enumerate();
            pairs.map(|(i, j)| weight(i, j).max(0) as usize).sum::<usize>()
        });
        let counted = set.iter().filter(|&&c| !is_rate_at_rest(rows, axis, &left, c));
        let count: usize = counted.map(|&c| rows[c].conditions[axis].len()).sum();
        let names = set.iter().map(|&c| &rows[c].name[..]).collect::<Vec<_>>().join(", ");
        ensure!(
            count >= least,
            Form,
            "too few wall conditions: there are {count} for {names}; expected {least}"
        );
        ensure!(
            count <= most,
            Form,
            "too many wall conditions: there are {count} for {names}; expected {least}"
        );
    }
    Ok(())
}

/// A component that diffuses needs conditions of its own, and half of them at each wall.
fn check_own_conditions(row: &Row, axis: usize, order: usize) -> Result<()> {
    let (name, count) = (&row.name, row.conditions[axis].len());
    ensure!(
        order < 2 || count >= order,
        Form,
        "too few wall conditions: there are {count} for {name}; expected {order}"
    );
    let lower =
        row.conditions[axis].iter().filter(|(condition, _)| condition.wall == Wall::Lower).count();
    ensure!(
        !row.evolves() || lower.min(count - lower) >= order / 2,
        Form,
        "{name} has {lower} condition(s) at the lower wall and {} at the upper; expected at least {} at each",
        count - lower,
        order / 2
    );
    Ok(())
}

/// Whether the conditions of component `c` only repeat those of another whose rate it is, as
/// `v = 0` does for `u = 0` and `dt(u) - v = 0`.
fn is_rate_at_rest(rows: &[Row], axis: usize, left: &[Vec<Option<usize>>], c: usize) -> bool {
    let repeats = |(other, row): (usize, &Row)| {
        other != c
            && row.evolves()
            && row.has(c)
            && row.conditions[axis] == rows[c].conditions[axis]
            && left[c][other] >= Some(2)
    };
    !rows[c].has_wall_values(axis)
        && left.iter().all(|row| row[c] <= Some(0))
        && rows.iter().enumerate().any(repeats)
}
