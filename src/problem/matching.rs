//! The pairing of rows and columns with the largest sum of weights, by the Hungarian method.

/// The weight of a pair that must not be chosen if there is any other way.
pub(super) const FORBIDDEN: i64 = -1 << 40;

/// For a square table of this `size`, the column of each row.
pub(super) fn best_matching(size: usize, weight: impl Fn(usize, usize) -> i64) -> Vec<usize> {
    // Every pair costs at least the potentials of its row and its column, and a chosen one exactly
    // that. Column `size` stands for the row that is being added.
    let (mut of_row, mut of_column) = (vec![0; size], vec![0; size + 1]);
    let mut row_of = vec![None; size + 1];
    for new in 0..size {
        row_of[size] = Some(new);
        let (mut slack, mut before) = (vec![i64::MAX; size], vec![size; size]);
        let (mut reached, mut column) = (vec![false; size + 1], size);
        while let Some(row) = row_of[column] {
            reached[column] = true;
            let open = || (0..size).filter(|&other| !reached[other]);
            for other in open() {
                let gap = -weight(row, other) - of_row[row] - of_column[other];
                if gap < slack[other] {
                    (slack[other], before[other]) = (gap, column);
                }
            }
            column = open().min_by_key(|&other| slack[other]).expect("a column is free");
            let step = slack[column];
            for other in 0..=size {
                match row_of[other].filter(|_| reached[other]) {
                    Some(row) => {
                        of_row[row] += step;
                        of_column[other] -= step;
                    }
                    None => slack[other] -= step,
                }
            }
        }
        while column != size {
            row_of[column] = row_of[before[column]];
            column = before[column];
        }
    }
    let column_of = |row| row_of.iter().position(|&known| known == Some(row));
    (0..size).filter_map(column_of).collect()
}

#[test]
fn no_pairing_is_better() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..200 {
        let table = [0; 4].map(|_| [0; 4].map(|_| random.i64(-3..6)));
        let total = |columns: &[usize]| (0..4).map(|row| table[row][columns[row]]).sum::<i64>();
        let is_pairing = |columns: &[usize]| (0..4).all(|column| columns.contains(&column));
        let all = (0..256).map(|code| [0, 2, 4, 6].map(|shift| code >> shift & 3));
        let best = all.filter(|columns| is_pairing(columns)).map(|columns| total(&columns)).max();
        let found = best_matching(4, |row, column| table[row][column]);
        assert!(is_pairing(&found));
        assert_eq!(Some(total(&found)), best);
    }
}
