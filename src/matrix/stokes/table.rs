//! Recognising the matrices of one velocity component, and laying their entries out by level.

use super::{FEWEST_LEVELS, ROUNDINGS};
use crate::error::{Result, tabulate};
use crate::matrix::{Piece, Structured};

/// The matrices of one velocity component, in the order of its share of a level's table.
#[derive(Clone, Copy)]
pub(super) enum MatrixKind {
    Mass,
    Stiffness,
    Gradient,
    Divergence,
}

/// The entries of one velocity component in one level.
#[derive(Clone, Copy)]
pub(super) struct Entries<T> {
    /// For the level below, this one, and the one above.
    pub mass: [T; 3],
    /// For this level, and for the sum.
    pub stiffness: [T; 2],
    /// For the pressure of this level, and of the one above.
    pub gradient: [T; 2],
    /// For the level below, this one, and the sum.
    pub divergence: [T; 3],
    /// The weight of this level in the sum.
    pub weight: T,
}

pub(super) const ENTRIES: usize = 11;

impl<T: Copy> Entries<T> {
    #[inline(always)]
    pub fn of(&[m0, m1, m2, s0, s1, g0, g1, d0, d1, d2, weight]: &[T; ENTRIES]) -> Self {
        let (mass, divergence) = ([m0, m1, m2], [d0, d1, d2]);
        Self { mass, stiffness: [s0, s1], gradient: [g0, g1], divergence, weight }
    }
}

#[derive(Debug)]
pub(super) struct Velocity {
    pub component: usize,
    /// For each kind, its piece, and the sign that makes its entries those of the table.
    pub pieces: [Option<(usize, f64)>; 4],
}

impl Velocity {
    /// The component with its entries in each of the `levels`, if its matrices are those of a
    /// velocity whose unknown `j` belongs to level `j + shift`.
    pub fn new(
        terms: &[Piece],
        [component, pressure]: [usize; 2],
        shift: usize,
        levels: usize,
    ) -> Result<Option<(Self, Vec<[f64; ENTRIES]>)>> {
        let mut velocity = Self { component, pieces: [None; 4] };
        let mut table = tabulate(levels, |_| [0.0; ENTRIES])?;
        for (t, Piece { test, trial, matrix }) in terms.iter().enumerate() {
            // Each column of the table that the matrix fills, with its offset in levels.
            let is_diagonal = matrix.diagonals.iter().all(|diagonal| diagonal.offset == 0);
            let (kind, band, tail): (_, &[(usize, isize)], _) = match ([*test, *trial], shift) {
                (own, _) if own == [component; 2] && is_diagonal => {
                    (MatrixKind::Stiffness, &[(3, 0)], Some(4))
                }
                (own, _) if own == [component; 2] => {
                    (MatrixKind::Mass, &[(0, -2), (1, 0), (2, 2)], None)
                }
                (own, 0) if own == [component, pressure] => {
                    (MatrixKind::Gradient, &[(5, 0), (6, 2)], None)
                }
                (own, _) if own == [component, pressure] => (MatrixKind::Gradient, &[(5, 0)], None),
                (own, 0) if own == [pressure, component] => {
                    (MatrixKind::Divergence, &[(7, -2), (8, 0)], None)
                }
                (own, _) if own == [pressure, component] => {
                    (MatrixKind::Divergence, &[(8, 0)], Some(9))
                }
                _ => continue,
            };
            let shifts = [test, trial].map(|&c| if c == component { shift } else { 0 });
            // The sign of a form's term may lie in its matrix or in its coefficient.
            let middle = FEWEST_LEVELS / 2;
            let mut sign = matrix.entry(middle - shifts[0], middle - shifts[1]).signum();
            if let (MatrixKind::Divergence, 1) = (kind, shift) {
                sign = -sign;
            }
            let is_new = velocity.pieces[kind as usize].replace((t, sign)).is_none();
            if !(is_new
                && copy_band(matrix, shifts, sign, band, &mut table)
                && copy_tails(matrix, shifts, sign, tail, &mut table))
            {
                return Ok(None);
            }
        }
        let has = |kind: MatrixKind| velocity.pieces[kind as usize].is_some();
        Ok((has(MatrixKind::Gradient) && has(MatrixKind::Divergence)).then_some((velocity, table)))
    }
}

/// Copies each diagonal to the column of the table that `band` has for it. Tells whether all have
/// one. `shifts` takes the rows and the columns of the matrix to levels.
fn copy_band(
    matrix: &Structured,
    shifts: [usize; 2],
    sign: f64,
    band: &[(usize, isize)],
    table: &mut [[f64; ENTRIES]],
) -> bool {
    matrix.diagonals.iter().all(|diagonal| {
        let offset = diagonal.offset + shifts[1] as isize - shifts[0] as isize;
        let Some(&(column, _)) = band.iter().find(|place| place.1 == offset) else { return false };
        let values = table[shifts[0]..].iter_mut().zip(&diagonal.values);
        values.for_each(|(level, value)| level[column] = sign * value);
        true
    })
}

/// Copies the left factors of the tails to a `column`, and the right ones to the weights of the
/// sum. Tells whether they are multiples of that one sum over the higher levels of a parity.
fn copy_tails(
    matrix: &Structured,
    shifts: [usize; 2],
    sign: f64,
    column: Option<usize>,
    table: &mut [[f64; ENTRIES]],
) -> bool {
    const WEIGHT: usize = ENTRIES - 1;
    matrix.tails.iter().all(|tail| {
        let (left, right) = (nonzero(&tail.left, shifts[0]), nonzero(&tail.right, shifts[1]));
        let (Some(column), Some((last, end))) = (column, right.clone().last()) else {
            return false;
        };
        let offset = tail.offset + shifts[1] as isize - shifts[0] as isize;
        if !(1..=2).contains(&offset)
            || left.clone().chain(right.clone()).any(|x| x.0 % 2 != last % 2)
        {
            return false;
        }
        if table.iter().skip(last % 2).step_by(2).all(|level| level[WEIGHT] == 0.0) {
            right.for_each(|(level, value)| table[level][WEIGHT] = value);
        }
        let ratio = end / table[last][WEIGHT];
        left.clone().for_each(|(level, value)| table[level][column] += sign * ratio * value);
        // No row reaches the lowest levels.
        let reached = left.clone().next().map_or(table.len(), |(level, _)| level + 2);
        (reached..table.len()).step_by(2).all(|level| {
            let value = tail.right.get(level - shifts[1]).copied().unwrap_or(0.0);
            (value - ratio * table[level][WEIGHT]).abs() <= ROUNDINGS * f64::EPSILON * value.abs()
        })
    })
}

/// The values that are not zero, each with its index plus `shift`.
fn nonzero(values: &[f64], shift: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    (shift..).zip(values.iter().copied()).filter(|&(_, value)| value != 0.0)
}
