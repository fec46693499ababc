//! Writing a [`Program`]: formulas on lines of rows become its operations and their tables.

use std::sync::Arc;

use super::combine::{Combinations, MAX_TERMS, PairRule, Rule};
use super::panels::{Orientation, PanelMatrix};
use super::program::{Operation, Place, Program, special};
use super::{Fft, Sign};
use crate::error::{Result, out_of_memory, tabulate};
use crate::simd::Table;

/// One row of a strip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Row {
    place: Place,
    number: u32,
}

/// For each element of a line, the row that holds it. An element without one reads as zero, and is
/// dropped when it is written.
#[derive(Clone)]
pub(crate) struct Line {
    place: Place,
    numbers: Vec<Option<u32>>,
}

impl Line {
    fn consecutive(place: Place, first: usize, len: usize) -> Result<Self> {
        let number = |j| u32::try_from(first + j).expect("a strip has under 2³² rows");
        Ok(Self { place, numbers: tabulate(len, |j| Some(number(j)))? })
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// The row of element `j`, which reads as zero if there is none.
    pub fn at(&self, j: usize) -> Row {
        let number = self.numbers.get(j).copied().flatten();
        Row { place: self.place, number: number.unwrap_or(special::ZEROS) }
    }

    /// The line of `len` elements whose element `j` is element `source(j)` of this one.
    pub fn select(&self, len: usize, source: impl Fn(usize) -> Option<usize>) -> Result<Self> {
        let numbers = tabulate(len, |j| *self.numbers.get(source(j)?)?)?;
        Ok(Self { place: self.place, numbers })
    }

    /// The line with these even and these odd elements.
    pub fn interleaved(parts: [&Self; 2]) -> Result<Self> {
        assert!(parts[0].place == parts[1].place);
        let numbers = tabulate(parts[0].len() + parts[1].len(), |j| parts[j % 2].numbers[j / 2])?;
        Ok(Self { place: parts[0].place, numbers })
    }

    /// One of the two spare rows of this line's place.
    pub fn spare(&self, which: usize) -> Row {
        Row { place: self.place, number: special::SPARE[which] }
    }

    /// Puts another row of the same place in the stead of element `j`.
    pub fn replace(&mut self, j: usize, row: Row) {
        assert!(row.place == self.place);
        self.numbers[j] = Some(row.number);
    }

    /// The first row, if the line is consecutive rows of scratch.
    fn block(&self) -> usize {
        let first = self.at(0).number as usize;
        let is_next = |j: usize| self.at(j).number as usize == first + j;
        assert!(self.place == Place::Scratch && (0..self.len()).all(is_next));
        first
    }
}

/// Combinations that the next ones may still join.
struct Pending {
    ends: [Place; 2],
    rule: Rule,
    sources: Vec<u32>,
    targets: Vec<u32>,
    constants: Vec<f64>,
}

/// Operations run in the order in which they are given here. All reading of the input must come
/// before any writing of the output.
pub(crate) struct Planner {
    program: Program,
    pending: Option<Pending>,
}

impl Planner {
    /// Starts a program whose ends have these numbers of rows, and which is given `walls` wall
    /// values.
    pub fn new(lens: [usize; 2], walls: usize) -> Self {
        // The rows before the wall values take an end that has to be copied.
        let first = special::COUNT + lens[0].max(lens[1]);
        let (walls, scratch_rows) = (first..first + walls, first + walls);
        let (operations, paired, has_stand_ins) = (Vec::new(), None, false);
        let program = Program { operations, lens, paired, walls, scratch_rows, has_stand_ins };
        Self { program, pending: None }
    }

    /// Makes row `j` of an end hold its real elements `2j` and `2j + 1`.
    pub fn pair_up(&mut self, end: Place) {
        self.program.paired = Some(end);
    }

    pub fn input(&self) -> Result<Line> {
        Line::consecutive(Place::Input, special::COUNT, self.program.lens[0])
    }

    pub fn output(&self) -> Result<Line> {
        Line::consecutive(Place::Output, special::COUNT, self.program.lens[1])
    }

    /// The scratch rows that hold the wall values when the program starts.
    pub fn walls(&self) -> Result<Line> {
        Line::consecutive(Place::Scratch, self.program.walls.start, self.program.walls.len())
    }

    /// New rows of scratch.
    pub fn scratch(&mut self, len: usize) -> Result<Line> {
        self.program.scratch_rows += len;
        Line::consecutive(Place::Scratch, self.program.scratch_rows - len, len)
    }

    /// `to_k = scale · Σ_j from_j exp(±2πi jk/n)`. `work` is new rows of scratch. `from` may be
    /// `work`, and `to` may be what [`Planner::in_place`] gives.
    pub fn fft(
        &mut self,
        fft: &Arc<Fft>,
        sign: Sign,
        [from, work, to]: [&Line; 3],
        scale: f64,
    ) -> Result<()> {
        let n = fft.len();
        assert!([from, work, to].iter().all(|line| line.len() == n));
        self.flush()?;
        let inputs = tabulate(n, |turn| self.source(from.at(fft.input_at(turn))))?;
        let mut outputs = tabulate(n, |_| special::DISCARD)?;
        for k in 0..n {
            outputs[fft.turn_of_output(k)] = self.target(to.at(sign.output(k, n)));
        }
        let (fft, orders, work) = (fft.clone(), [inputs, outputs], work.block());
        self.program
            .operations
            .push(([from.place, to.place], Operation::Fft { fft, orders, work, scale }));
        Ok(())
    }

    /// The same, leaving the result in new rows of scratch. `from` is not changed.
    pub fn fft_to_scratch(
        &mut self,
        fft: &Arc<Fft>,
        sign: Sign,
        from: &Line,
        scale: f64,
    ) -> Result<Line> {
        let work = self.scratch(fft.len())?;
        let result = Self::in_place(fft, sign, &work)?;
        self.fft(fft, sign, [from, &work, &result], scale).map(|()| result)
    }

    /// The rows of `work` in which a transform can leave each of its results.
    pub fn in_place(fft: &Fft, sign: Sign, work: &Line) -> Result<Line> {
        work.select(fft.len(), |k| Some(fft.turn_of_output(sign.output(k, fft.len()))))
    }

    /// Applies a `rule` to two rows of one place, and writes two rows of one place.
    pub fn pair(
        &mut self,
        rule: PairRule,
        from: [Row; 2],
        constants: [f64; 2],
        to: [Row; 2],
    ) -> Result<()> {
        self.push(Rule::Pair(rule), &[(from[0], constants[0]), (from[1], constants[1])], &to)
    }

    /// `to = Σ factor · row`, over rows of one place.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = (Row, f64)>, to: Row) -> Result<()> {
        let terms = self.shortened(terms)?;
        self.push(Rule::Sum(terms.len()), &terms, &[to])
    }

    /// `own += Σ factor · row`, over rows of scratch, and then `to = own`.
    pub fn recur(
        &mut self,
        own: Row,
        terms: impl IntoIterator<Item = (Row, f64)>,
        to: Row,
    ) -> Result<()> {
        let terms = self.shortened([(own, 1.0)].into_iter().chain(terms))?;
        if terms[0].0 == own {
            return self.push(Rule::Recurrence(terms.len()), &terms, &[to]);
        }
        self.push(Rule::Sum(terms.len()), &terms, &[own])?;
        self.sum([(own, 1.0)], to)
    }

    /// `to = from`, element by element.
    pub fn copy(&mut self, from: &Line, to: &Line) -> Result<()> {
        (0..to.len()).try_for_each(|j| self.sum([(from.at(j), 1.0)], to.at(j)))
    }

    /// The first `outputs` rows of a matrix times consecutive rows of scratch, in new ones. Each
    /// result is multiplied by its entry in `factors`, if there is one.
    pub(super) fn product(
        &mut self,
        matrix: &Arc<PanelMatrix>,
        orientation: Orientation,
        from: &Line,
        outputs: usize,
        factors: Table,
    ) -> Result<Line> {
        self.flush()?;
        let to = self.scratch(outputs)?;
        let (matrix, rows) =
            (matrix.clone(), [from, &to].map(|line| line.block()..line.block() + line.len()));
        let product = Operation::MatrixProduct { matrix, orientation, rows, factors };
        self.program.operations.push(([Place::Scratch; 2], product));
        Ok(to)
    }

    pub fn finish(mut self) -> Result<Program> {
        self.flush().map(|()| self.program)
    }

    /// The terms that are not zero, with the first ones summed ahead if they are too many.
    fn shortened(
        &mut self,
        terms: impl IntoIterator<Item = (Row, f64)>,
    ) -> Result<Vec<(Row, f64)>> {
        let mut kept = Vec::new();
        for term in
            terms.into_iter().filter(|&(row, factor)| row.number != special::ZEROS && factor != 0.0)
        {
            if kept.len() == MAX_TERMS {
                // A spare row is of the same place as the terms, so it can be one of them. The two
                // take turns, as a row whose vectors overlap cannot be changed in place.
                let (first, _): (Row, f64) = kept[0];
                let number = special::SPARE[usize::from(first.number == special::SPARE[0])];
                let partial = Row { number, ..first };
                self.push(Rule::Sum(MAX_TERMS), &kept, &[partial])?;
                kept = vec![(partial, 1.0)];
            }
            kept.push(term);
        }
        Ok(kept)
    }

    fn push(&mut self, rule: Rule, terms: &[(Row, f64)], targets: &[Row]) -> Result<()> {
        let ends = [terms.first().map_or(Place::Scratch, |term| term.0.place), targets[0].place];
        assert!(terms.iter().all(|term| term.0.place == ends[0]));
        assert!(targets.iter().all(|target| target.place == ends[1]));
        if self.pending.as_ref().is_some_and(|pending| (pending.ends, pending.rule) != (ends, rule))
        {
            self.flush()?;
        }
        let empty =
            Pending { ends, rule, sources: Vec::new(), targets: Vec::new(), constants: Vec::new() };
        let mut pending = self.pending.take().unwrap_or(empty);
        let Pending { sources, constants, targets: listed, .. } = &mut pending;
        let reserved = [
            sources.try_reserve(terms.len()),
            constants.try_reserve(terms.len()),
            listed.try_reserve(2),
        ];
        reserved
            .into_iter()
            .try_for_each(|outcome| outcome.map_err(|_| out_of_memory(16 * constants.len())))?;
        sources.extend(terms.iter().map(|term| self.source(term.0)));
        constants.extend(terms.iter().map(|term| term.1));
        listed.extend(targets.iter().map(|&target| self.target(target)));
        self.pending = Some(pending);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if let Some(Pending { ends, rule, sources, targets, constants }) = self.pending.take() {
            let combinations =
                Combinations { rule, sources, targets, constants: Table::new(constants)? };
            self.program.operations.push((ends, Operation::Combine(combinations)));
        }
        Ok(())
    }

    fn source(&mut self, row: Row) -> u32 {
        self.program.has_stand_ins |=
            row.place != Place::Scratch && row.number < special::COUNT as u32;
        row.number
    }

    fn target(&mut self, row: Row) -> u32 {
        assert!(row.place != Place::Input || special::SPARE.contains(&row.number));
        match self.source(row) {
            special::ZEROS => special::DISCARD,
            number => number,
        }
    }
}
