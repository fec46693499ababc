//! The functions of a wall basis as the manual defines them, worked out without the library.

use ndarray::Array2;
use qd::Quad;
use shen::{BasisSpec, Condition, Family, Wall};

/// A derivative at `x` in `[-1, 1]` of the first `n` polynomials. At the walls it is exact.
pub fn polynomials(family: Family, n: usize, order: usize, x: f64) -> Vec<f64> {
    let mut values = vec![0.0; n];
    for m in 0..=order {
        let lower = values.clone();
        values[0] = f64::from(m == 0);
        for k in 0..n - 1 {
            let [own, before, next] = match family {
                Family::Legendre => [2 * k + 1, k, k + 1].map(|factor| factor as f64),
                _ if k == 0 => [1.0, 0.0, 1.0],
                _ => [2.0, 1.0, 1.0],
            };
            let product = x * values[k] + m as f64 * lower[k];
            values[k + 1] = (own * product - before * values[k.saturating_sub(1)]) / next;
        }
    }
    values
}

/// What each condition (rows) gives for each polynomial (columns).
pub fn wall_table(spec: &BasisSpec) -> Array2<Quad> {
    let ([a, b], conditions) = (spec.domain.unwrap_or([-1.0, 1.0]), spec.boundary.conditions());
    let mut table = Array2::from_elem((conditions.len(), spec.n), Quad::ZERO);
    for (mut row, Condition { wall, weights }) in table.rows_mut().into_iter().zip(conditions) {
        let (x, mut stretch) = (if wall == Wall::Lower { -1.0 } else { 1.0 }, Quad::ONE);
        for (order, weight) in weights.into_iter().enumerate() {
            for (sum, value) in row.iter_mut().zip(polynomials(spec.family, spec.n, order, x)) {
                *sum += Quad::from(weight) * stretch * Quad::from(value);
            }
            stretch *= Quad::from(2.0) / Quad::from(b - a);
        }
    }
    table
}

/// The factors with which the earliest independent `degrees` give the wall values `target`.
fn combination(table: &Array2<Quad>, degrees: &[usize], target: &[Quad]) -> Option<Vec<f64>> {
    let equation = |(i, &value): (usize, &Quad)| {
        let row: Vec<_> = degrees.iter().map(|&k| table[[i, k]]).chain([value]).collect();
        let size = row.iter().map(|x| x.0.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
        row.into_iter().map(|x| x / Quad::from(size)).collect::<Vec<_>>()
    };
    let mut unused: Vec<_> = target.iter().enumerate().map(equation).collect();
    let mut used = Vec::<(usize, Vec<Quad>)>::new();
    for j in 0..degrees.len() {
        unused.sort_by(|a, b| a[j].0.abs().total_cmp(&b[j].0.abs()));
        let Some(pivot) = unused.pop_if(|row| row[j].0.abs() > 1e-24) else { continue };
        for row in unused.iter_mut().chain(used.iter_mut().map(|(_, row)| row)) {
            let factor = row[j] / pivot[j];
            row.iter_mut().zip(&pivot).for_each(|(x, &y)| *x -= factor * y);
        }
        used.push((j, pivot));
    }
    let mut factors = vec![0.0; degrees.len()];
    used.iter().for_each(|(j, row)| factors[*j] = (row[degrees.len()] / row[*j]).0);
    unused.iter().all(|row| row[degrees.len()].0.abs() < 1e-24).then_some(factors)
}

/// The plain coefficients (rows) of the function of each slot (columns). Wall values get the
/// polynomials of lowest degree, so this does not cover conditions that make those huge.
pub fn functions(spec: &BasisSpec) -> Array2<f64> {
    let (table, n) = (wall_table(spec), spec.n);
    let (count, mut series) = (table.nrows(), Array2::zeros((n, n)));
    let mut spare: Vec<usize> = (0..count).collect();
    for k in 0..spec.retained.unwrap_or(n) - count {
        spare.push(k + count);
        let led_by = |&leading: &usize| {
            let others: Vec<_> = spare.iter().copied().filter(|&d| d != leading).collect();
            let factors = combination(&table, &others, &table.column(leading).to_vec())?;
            factors.iter().all(|x| x.abs() <= 32.0).then_some((leading, others, factors))
        };
        let (leading, others, factors) = spare.iter().find_map(led_by).unwrap();
        series[[leading, k]] = 1.0;
        others.iter().zip(factors).for_each(|(&degree, factor)| series[[degree, k]] = -factor);
        spare = others;
    }
    for i in (0..count).filter(|_| spec.wall_values.is_some()) {
        let target: Vec<_> = (0..count).map(|j| Quad::from(f64::from(i == j))).collect();
        let factors = combination(&table, &Vec::from_iter(0..n.min(8)), &target).unwrap();
        (0..).zip(factors).for_each(|(degree, factor)| series[[degree, n - count + i]] = factor);
    }
    series
}
