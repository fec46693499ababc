//! A transform along a strided axis, as a short list of operations on the rows of a strip.
//!
//! The first operation reads the input where it lies and the last writes the output, if
//! neighbouring lines are neighbouring complex numbers there. Other storage is copied to and from
//! scratch rows. All reading comes before any writing, so the two ends may be the same memory.

use std::sync::Arc;

use super::Fft;
use super::combine::Combinations;
use super::panels::{Orientation, PanelMatrix};
use super::pass::OrderedRows;
use crate::error::Result;
use crate::simd::{Pair, Real, Row, Table, complexes_per_vector, real_numbers};
use crate::strip::{
    Columns, Direction, MAX_ROW_BYTES, RowBlock, Rows, Segment, Width, with_scratch,
};

/// The scratch that a strip aims for: a third of the smallest second-level cache in use.
const STRIP_BYTES: usize = 160 << 10;

/// Shorter rows cost more to start than a strip of long lines loses by leaving the cache.
const MIN_ROW_BYTES: usize = 256;

/// Where rows lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Input,
    Scratch,
    Output,
}

/// The numbers of the rows that every place has before those of its elements.
pub(super) mod special {
    /// Stands in for a row that is not read.
    pub const ZEROS: u32 = 0;
    /// Takes a row that is not wanted.
    pub const DISCARD: u32 = 1;
    /// Two rows that stand in for elements that need a small change.
    pub const SPARE: [u32; 2] = [2, 3];
    pub const COUNT: usize = 4;
}

pub(super) enum Operation {
    /// The scratch rows from `work` on are the transform's own.
    Fft {
        fft: Arc<Fft>,
        orders: [Vec<u32>; 2],
        work: usize,
        scale: f64,
    },
    Combine(Combinations),
    /// From and to these `rows` of scratch, with a factor for each result.
    MatrixProduct {
        matrix: Arc<PanelMatrix>,
        orientation: Orientation,
        rows: [std::ops::Range<usize>; 2],
        factors: Table,
    },
}

/// What [`super::Planner`] makes.
pub(crate) struct Program {
    /// Each with the place that it reads and the one that it writes.
    pub(super) operations: Vec<([Place; 2], Operation)>,
    /// The rows of the input and of the output.
    pub(super) lens: [usize; 2],
    /// The end whose rows each hold two real elements.
    pub(super) paired: Option<Place>,
    /// The scratch rows of the wall values. The operations' own follow them.
    pub(super) walls: std::ops::Range<usize>,
    pub(super) scratch_rows: usize,
    /// Whether an end's special rows are in use. They have no gaps between runs.
    pub(super) has_stand_ins: bool,
}

impl Program {
    /// The width at which a strip stays in cache, for a sweep of this many `lines`.
    pub fn width<T: Real>(&self, lines: usize) -> Width {
        let rows = (self.scratch_rows - self.walls.start).max(1);
        let bytes = (STRIP_BYTES / rows).clamp(MIN_ROW_BYTES, MAX_ROW_BYTES);
        let per_cache_line = T::LANES / 2;
        let lines = (bytes / size_of::<Row<T>>()).min(lines.div_ceil(per_cache_line).max(1))
            * per_cache_line;
        if self.has_stand_ins { Width::AtMost(lines) } else { Width::Joining(lines) }
    }

    /// The real numbers from one scratch row to the next. An odd number of cache lines spreads the
    /// rows over the cache.
    fn pitch<T: Real>(vectors: usize) -> usize {
        (2 * complexes_per_vector::<T>() * vectors).next_multiple_of(T::LANES) | T::LANES
    }

    /// The pairs that the scratch rows take, and those that the tables do.
    fn layout<T: Real>(&self, vectors: usize) -> [usize; 2] {
        let words = 3 * vectors + 2 * special::COUNT + self.lens[0] + self.lens[1];
        [self.scratch_rows * Self::pitch::<T>(vectors) * size_of::<T>(), words * size_of::<isize>()]
            .map(|bytes| bytes.div_ceil(size_of::<Pair<T>>()))
    }

    /// The pairs of scratch that a strip of `width` needs.
    pub fn scratch_len<T: Real>(&self, width: Width) -> usize {
        self.layout::<T>(width.lines().div_ceil(complexes_per_vector::<T>())).iter().sum()
    }

    /// Transforms the lines of one strip. Without `walls`, wall values are zero.
    ///
    /// # Safety
    /// Each segment must have these `columns`.
    #[inline]
    pub unsafe fn run<'a, T: Real>(
        &self,
        columns: Columns,
        from: impl Iterator<Item = Segment<'a, T>> + Clone,
        walls: Option<Segment<T>>,
        to: impl Iterator<Item = Segment<'a, T>> + Clone,
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let per_vector = complexes_per_vector::<T>();
        let vectors = columns.vectors(per_vector);
        let [rows_len, tables_len] = self.layout::<T>(vectors);
        let (rows, tables) = scratch[..rows_len + tables_len].split_at_mut(rows_len);
        let block =
            RowBlock { start: rows.as_mut_ptr().cast::<T>(), pitch: Self::pitch::<T>(vectors) };
        let [input_len, output_len] = self.lens.map(|len| special::COUNT + len);
        // SAFETY: the scratch has room for the tables, and any bits are an offset or an address.
        let (offsets, starts) = unsafe {
            let words = tables.as_mut_ptr().cast::<isize>();
            let starts = words.add(3 * vectors).cast::<*mut T>();
            use std::slice::from_raw_parts_mut as table;
            (table(words, 3 * vectors), table(starts, input_len + output_len))
        };
        let (in_scratch, offsets) = offsets.split_at_mut(vectors);
        Columns::packed_offsets(per_vector, in_scratch);
        let work = Rows { starts: &[], block, columns: in_scratch, ahead: None };
        let (offsets, starts) = (offsets.split_at_mut(vectors), starts.split_at_mut(input_len));
        let input =
            self.direct_rows(Place::Input, columns, from.clone(), block, starts.0, offsets.0);
        let mut output =
            self.direct_rows(Place::Output, columns, to.clone(), block, starts.1, offsets.1);
        if let (Some(input), Some(output)) = (&input, &mut output)
            && input.starts.get(special::COUNT) == output.starts.get(special::COUNT)
        {
            // Reading the rows has brought them into cache.
            output.ahead = None;
        }

        // SAFETY: as the caller promises, and the scratch has rows for the elements and walls.
        unsafe {
            block.row(special::ZEROS as usize).write_bytes(0, block.pitch);
            if !self.walls.is_empty() {
                block.row(self.walls.start).write_bytes(0, self.walls.len() * block.pitch);
                walls.inspect(|walls| {
                    let own = Segment::within(walls, self.walls.len());
                    own.transfer(Direction::Load, columns, block.skip(self.walls.start));
                });
            }
            if input.is_none() {
                from.for_each(|segment| self.copy(Place::Input, segment, columns, block));
            }
            self.operate([input.unwrap_or(work), work, output.unwrap_or(work)])?;
            if output.is_none() {
                to.for_each(|segment| self.copy(Place::Output, segment, columns, block));
            }
        }
        Ok(())
    }

    /// As [`Program::run`] for real lines and no wall values, with two lines as the parts of one
    /// complex line.
    ///
    /// # Safety
    /// As for `run`.
    pub unsafe fn run_in_pairs<'a, T: Real>(
        &self,
        Columns { lines, runs }: Columns,
        from: impl Iterator<Item = Segment<'a, T>> + Clone,
        to: impl Iterator<Item = Segment<'a, T>> + Clone,
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let last = |segment: Segment<'a, T>| segment.skip_lines(lines - 1);
        // SAFETY: the pairs and the last line are the segments' own lines.
        unsafe {
            if lines % 2 == 1 {
                self.run(
                    Columns { lines: 1, runs },
                    from.clone().map(last),
                    None,
                    to.clone().map(last),
                    scratch,
                )?;
            }
            let (from, to) = (from.map(Segment::paired_lines), to.map(Segment::paired_lines));
            self.run(Columns { lines: lines / 2, runs }, from, None, to, scratch)
        }
    }

    /// Transforms, in place, lines that a solver holds with one in each lane. The program must
    /// have real coefficients, as real and imaginary parts are then just more columns.
    pub fn run_on_lanes<T: Real>(
        &self,
        line: &mut [Pair<T>],
        walls: Option<&[Pair<T>]>,
    ) -> Result<()> {
        let columns = Columns { lines: T::LANES, runs: 1 };
        let line = Segment::row_by_row(real_numbers(line), columns, self.lens[0], 2);
        let (walls, line) = (walls.map(Segment::of_lanes), std::iter::once(line));
        with_scratch(self.scratch_len::<T>(Width::Exactly(T::LANES)), |scratch| {
            // SAFETY: both segments were made with these columns.
            unsafe { self.run(columns, line.clone(), walls, line, scratch) }
        })
    }

    /// As [`Program::run_on_lanes`] without wall values, for lines that start `pitch` pairs apart.
    /// They share the cost of each butterfly's start.
    pub fn run_on_lane_runs<T: Real>(&self, lines: &mut [Pair<T>], pitch: usize) -> Result<()> {
        let most = MAX_ROW_BYTES / size_of::<Pair<T>>();
        with_scratch(self.scratch_len::<T>(Width::Exactly(most * T::LANES)), |scratch| {
            lines.chunks_mut(most * pitch).try_for_each(|lines| {
                let columns = Columns { lines: T::LANES, runs: lines.len() / pitch };
                let whole = Segment::of_lane_runs(lines, pitch, self.lens[0].max(self.lens[1]));
                let [from, to] = self.lens.map(|len| std::iter::once(whole.within(len)));
                // SAFETY: both segments were made with these columns.
                unsafe { self.run(columns, from, None, to, scratch) }
            })
        })
    }

    /// The rows of an end where they lie, if kernels can use them there.
    #[inline]
    fn direct_rows<'a, 'b, T: Real>(
        &self,
        place: Place,
        columns: Columns,
        segments: impl Iterator<Item = Segment<'a, T>>,
        block: RowBlock<T>,
        starts: &'b mut [*mut T],
        offsets: &'b mut [isize],
    ) -> Option<Rows<'b, T>> {
        let per_vector = complexes_per_vector::<T>();
        if columns.lines < per_vector
            || self.paired == Some(place)
            || (self.has_stand_ins && columns.runs > 1)
        {
            return None;
        }
        let (special, elements) = starts.split_at_mut(special::COUNT);
        let (mut ahead, mut placed) = (None, 0);
        for segment in segments {
            assert!(segment.writable || place == Place::Input);
            if !segment.is_interleaved()
                || segment.line_step != 2
                || (placed > 0 && columns.runs > 1)
            {
                return None;
            }
            for (j, start) in elements[segment.first..segment.end()].iter_mut().enumerate() {
                *start = segment.re.wrapping_offset(j as isize * segment.step);
            }
            if placed == 0 {
                columns.offsets(per_vector, [2, segment.run_step], offsets);
            }
            (ahead, placed) = (ahead.or(segment.ahead), placed + segment.len);
        }
        assert!(placed == elements.len());
        special.iter_mut().enumerate().for_each(|(j, start)| *start = block.row(j));
        Some(Rows { starts, block, columns: offsets, ahead })
    }

    /// Loads a segment of the input, or stores one of the output.
    unsafe fn copy<T: Real>(
        &self,
        place: Place,
        segment: Segment<T>,
        columns: Columns,
        block: RowBlock<T>,
    ) {
        let (direction, len) = match place {
            Place::Input => (Direction::Load, self.lens[0]),
            _ => (Direction::Store, self.lens[1]),
        };
        let (rows, is_paired) = (block.skip(special::COUNT), self.paired == Some(place));
        assert!(segment.end() <= len << usize::from(is_paired));
        // SAFETY: the scratch has a row for each element, as was just checked.
        unsafe {
            match if is_paired { segment.paired() } else { Some(segment) } {
                Some(segment) => segment.transfer(direction, columns, rows),
                None => segment.transfer_halves(direction, columns, rows),
            }
        }
    }

    unsafe fn operate<T: Real>(&self, places: [Rows<T>; 3]) -> Result<()> {
        let scratch = places[Place::Scratch as usize];
        for (ends, operation) in &self.operations {
            let [from, to] = ends.map(|place| places[place as usize]);
            // SAFETY: the planner lists only rows that the places have.
            unsafe {
                match operation {
                    Operation::Fft { fft, orders, work, scale } => fft.run(
                        OrderedRows { rows: from, order: &orders[0] },
                        Rows { block: scratch.block.skip(*work), ..scratch },
                        OrderedRows { rows: to, order: &orders[1] },
                        T::of(*scale),
                    )?,
                    Operation::Combine(combinations) => combinations.run(from, to),
                    Operation::MatrixProduct { matrix, orientation, rows, factors } => {
                        let ends = rows
                            .each_ref()
                            .map(|rows| (scratch.block.skip(rows.start), rows.len()));
                        matrix.multiply_rows(
                            *orientation,
                            ends,
                            scratch.columns.len(),
                            factors.get(),
                        );
                    }
                }
            }
        }
        Ok(())
    }
}
