//! Moving lines between strided memory and a tile.
//!
//! If neighbouring lines are neighbours in memory, a row is one vector load. If each line is
//! contiguous, square blocks are transposed in registers. Anything else goes number by number.

use fearless_simd::{Simd, SimdBase};

use super::prefetch::{Ahead, CACHE_LINE, Run};
use super::shuffle::{read_complex, read_transposed, write_complex, write_transposed};
use super::{Cx, Direct, Index, Pair, Patch, Real, dispatch, read, write};
use crate::error::{Result, tabulate};

/// Where in a tile each element of a line goes, which makes permuting and padding free.
///
/// A slot counts real rows. A complex element takes that row and the next; a real one takes only
/// that row if some slots are odd, and otherwise gets a zero imaginary part.
#[derive(Debug)]
pub(crate) struct Slots {
    rows: Vec<u32>,
    /// One past the last slot.
    end: usize,
    has_odd: bool,
    /// For each pair, the element whose slot is its real part, or `u32::MAX`.
    elements: Vec<u32>,
}

impl Slots {
    pub fn new(len: usize, mut slot: impl FnMut(usize) -> usize) -> Result<Self> {
        let rows = tabulate(len, |j| u32::try_from(slot(j)).expect("a tile has under 2³² rows"))?;
        let end = rows.iter().max().map_or(0, |&last| last as usize + 1);
        let mut elements = tabulate(end.div_ceil(2), |_| u32::MAX)?;
        (0..)
            .zip(&rows)
            .filter(|(_, row)| *row % 2 == 0)
            .for_each(|(j, &row)| elements[row as usize / 2] = j);
        Ok(Self { end, has_odd: rows.iter().any(|row| row % 2 == 1), rows, elements })
    }

    pub fn rows(&self) -> &[u32] {
        &self.rows
    }
}

/// The parts of a tile's lines that one patch holds. Steps count real numbers.
pub(super) struct Lines<'a, T> {
    re: *mut T,
    im: *mut T,
    writable: bool,
    interleaved: bool,
    /// The global index of the first element, and the number of elements.
    first: usize,
    len: usize,
    step: isize,
    lanes: usize,
    lane_step: isize,

    slots: Option<&'a Slots>,
}

impl<'a, T: Real> Lines<'a, T> {
    /// The `lanes` lines along `axis` from `index` on, which follow each other along `lane_axis`.
    ///
    /// # Safety
    /// The patch must hold all of those lines.
    #[inline]
    pub unsafe fn new(
        patch: &'a Patch,
        field: usize,
        index: &Index,
        [axis, lane_axis]: [usize; 2],
        lanes: usize,
        slots: Option<&'a Slots>,
    ) -> Self {
        assert!(field < patch.fields && patch.element.precision() == T::PRECISION);
        let offset = patch.offset(index, axis) + field as isize * patch.field_stride;
        let at = |part: *mut u8| if part.is_null() { part } else { part.wrapping_offset(offset) };
        let size = size_of::<T>() as isize;
        Self {
            re: at(patch.re).cast(),
            im: at(patch.im).cast(),
            writable: patch.writable,
            interleaved: patch.is_interleaved(),
            first: patch.region.start[axis],
            len: patch.region.count[axis],
            step: patch.strides[axis] / size,
            lanes,
            lane_step: patch.strides[lane_axis] / size,
            slots,
        }
    }

    pub fn load(&self, tile: &mut [Pair<T>]) {
        self.check_fit(tile.len());
        let rows = tile.as_mut_ptr().cast::<T>();
        // SAFETY: `new` vouches for the lines, and `check_fit` for the rows.
        dispatch!(simd => unsafe { self.transfer::<_, LOAD>(simd, rows, T::of(1.0)) });
        if self.im.is_null() && !self.slots.is_some_and(|slots| slots.has_odd) {
            for j in self.first..self.first + self.len {
                tile[self.slots.map_or(j, |slots| slots.rows[j] as usize / 2)].im =
                    Default::default();
            }
        }
    }

    pub fn store(&self, scale: T, tile: &[Pair<T>]) {
        assert!(self.writable);
        self.check_fit(tile.len());
        let rows = tile.as_ptr().cast::<T>().cast_mut();
        // SAFETY: `new` vouches for the lines, and `check_fit` for the rows, which are only read.
        dispatch!(simd => unsafe { self.transfer::<_, STORE>(simd, rows, scale) });
    }

    /// Gives each of these elements its address in `direct`, if whole rows are contiguous.
    #[inline]
    pub fn place(&self, direct: &mut Direct<T>, write: bool) -> bool {
        if !(self.interleaved && self.lane_step == 2 && self.lanes == T::LANES) {
            return false;
        }
        assert!(self.writable || !write);
        // SAFETY: each address is that of one element of all the lines.
        let addresses = unsafe { direct.addresses() };
        let elements = self.first..self.first + self.len;
        // Each loop takes its own copy of the numbers, or it would read them anew after each store.
        match self.slots {
            None => dispatch!(_simd => {
                let (mut at, step) = (self.re, self.step);
                for address in &mut addresses[elements] {
                    (*address, at) = (at, at.wrapping_offset(step));
                }
            }),
            // Looking at every row is faster than scattering, as it vectorises.
            Some(slots) if 4 * self.len >= addresses.len() => dispatch!(_simd => {
                let Self { re, step, first, len, .. } = *self;
                for (address, element) in addresses.iter_mut().zip(&slots.elements) {
                    let j = element.wrapping_sub(first as u32);
                    let at = re.wrapping_offset(j as isize * step);
                    *address = std::hint::select_unpredictable(j < len as u32, at, *address);
                }
            }),
            Some(slots) => {
                let Self { re, step, .. } = *self;
                for (j, &row) in (0..).zip(&slots.rows[elements]) {
                    addresses[row as usize / 2] = re.wrapping_offset(j * step);
                }
            }
        }
        true
    }

    /// Has a coming tile's memory fetched while kernels run. If rows are contiguous, that tile is
    /// `ahead` bytes on; if these lines follow each other, it is the next.
    #[inline]
    pub fn look_ahead(&self, ahead: isize) {
        let (unit, line) = (1 + isize::from(self.interleaved), self.len as isize * self.step);
        let tile = T::LANES * self.lane_step.unsigned_abs() * size_of::<T>();
        let parts = [self.re, self.im].into_iter().take(if self.interleaved { 1 } else { 2 });
        for part in parts.filter(|part| !part.is_null()).map(|part| part.cast_const().cast::<u8>())
        {
            if self.lane_step == unit {
                // If rows straddle cache lines, an earlier tile has asked for their starts.
                let start =
                    part.wrapping_offset(ahead).wrapping_add(tile - 1).wrapping_sub(CACHE_LINE);
                let step = self.step * size_of::<T>() as isize;
                Ahead::get().expect(Run { start, step, count: self.len });
            } else if (1..=2).contains(&self.step) && (line..2 * line).contains(&self.lane_step) {
                let (start, pair) = (part.wrapping_add(tile), 2 * CACHE_LINE);
                Ahead::get().expect(Run { start, step: pair as isize, count: tile.div_ceil(pair) });
            }
        }
    }

    #[inline]
    fn check_fit(&self, pairs: usize) {
        let end = self.first + self.len;
        assert!(match self.slots {
            Some(slots) => {
                end <= slots.rows.len() && slots.end + usize::from(!self.im.is_null()) <= 2 * pairs
            }
            None => end <= pairs,
        });
    }

    /// Copies every element in one direction.
    ///
    /// # Safety
    /// `rows` must be a tile that passed `check_fit`.
    #[inline(always)]
    unsafe fn transfer<S: Simd, const DIRECTION: bool>(&self, simd: S, rows: *mut T, scale: T) {
        let slots = self.slots.map_or(std::ptr::null(), |s| s.rows[self.first..].as_ptr());
        let rows =
            if slots.is_null() { rows.wrapping_add(2 * self.first * T::LANES) } else { rows };
        let mover = Mover::<T, S, DIRECTION> { simd, rows, slots, scale };
        let unit = 1 + isize::from(self.interleaved);
        let parts = [(self.re, 0), (self.im, 1)];
        let parts = &parts[..1 + usize::from(!self.im.is_null())];
        // SAFETY: each branch moves exactly the elements of these lines.
        unsafe {
            if self.lane_step == unit && self.lanes == T::LANES {
                if self.interleaved {
                    mover.across_interleaved(self.re, self.len, self.step);
                } else {
                    for &(data, part) in parts {
                        mover.part(part).across(data, self.len, self.step);
                    }
                }
            } else if self.step == unit && self.len * unit as usize >= T::Native::<S>::LEN {
                if self.interleaved {
                    mover.along::<2>(self.re, self.len, self.lanes, self.lane_step);
                } else {
                    for &(data, part) in parts {
                        mover.part(part).along::<1>(data, self.len, self.lanes, self.lane_step);
                    }
                }
            } else {
                for &(data, part) in parts {
                    mover.part(part).scattered(data, self);
                }
            }
        }
    }
}

const LOAD: bool = true;
const STORE: bool = false;

/// The loops of a transfer. Each needs `data` to hold the lines that its arguments describe.
#[derive(Clone, Copy)]
struct Mover<T, S, const DIRECTION: bool> {
    simd: S,
    rows: *mut T,
    /// Null when element `j` goes to pair `j`.
    slots: *const u32,
    scale: T,
}

impl<T: Real, S: Simd, const DIRECTION: bool> Mover<T, S, DIRECTION> {
    const WIDTH: usize = T::Native::<S>::LEN;

    /// The mover for real (0) or imaginary (1) parts.
    #[inline(always)]
    fn part(self, part: usize) -> Self {
        Self { rows: self.rows.wrapping_add(part * T::LANES), ..self }
    }

    #[inline(always)]
    unsafe fn row(self, j: usize) -> *mut T {
        // SAFETY: the line has an element `j`, so it has a slot within the tile.
        unsafe {
            let slot = if self.slots.is_null() { 2 * j } else { *self.slots.add(j) as usize };
            self.rows.add(slot * T::LANES)
        }
    }

    #[inline(always)]
    unsafe fn read(self, from: *const T) -> T::Native<S> {
        // SAFETY: the caller passes the address of a whole vector.
        let vector: T::Native<S> = unsafe { read(self.simd, from) };
        if DIRECTION == STORE { vector * self.scale } else { vector }
    }

    /// Neighbouring lines are neighbouring real numbers.
    #[inline(always)]
    unsafe fn across(self, data: *mut T, len: usize, step: isize) {
        for j in 0..len {
            // SAFETY: the row and the memory both hold a value for every lane.
            unsafe {
                let (memory, row) = (data.offset(j as isize * step), self.row(j));

                let (from, to) = if DIRECTION == LOAD { (memory, row) } else { (row, memory) };
                for lane in (0..T::LANES).step_by(Self::WIDTH) {
                    write(to.add(lane), self.read(from.add(lane)));
                }
            }
        }
    }

    /// Neighbouring lines are neighbouring complex numbers.
    #[inline(always)]
    unsafe fn across_interleaved(self, data: *mut T, len: usize, step: isize) {
        for j in 0..len {
            // SAFETY: two rows and the memory both hold a complex value for every lane.
            unsafe {
                let (memory, row) = (data.offset(j as isize * step), self.row(j));

                for lane in (0..T::LANES).step_by(Self::WIDTH) {
                    let (memory, re, im) =
                        (memory.add(2 * lane), row.add(lane), row.add(T::LANES + lane));
                    if DIRECTION == LOAD {
                        let value = read_complex(self.simd, memory);
                        write(re, value.re);
                        write(im, value.im);
                    } else {
                        write_complex::<S, T>(memory, Cx { re: self.read(re), im: self.read(im) });
                    }
                }
            }
        }
    }

    /// Each line is contiguous, with `PARTS` numbers for each element, and fills a vector.
    #[inline(always)]
    unsafe fn along<const PARTS: usize>(self, data: *mut T, len: usize, lanes: usize, step: isize) {
        let per_block = Self::WIDTH / PARTS;
        // Lanes with no line read zeros from here, or write here.
        let mut blank = T::Array::default();
        for lane in (0..T::LANES).step_by(Self::WIDTH) {
            let present = lanes.saturating_sub(lane);
            let (data, blank) =
                (data.wrapping_offset(lane as isize * step), blank.as_mut().as_mut_ptr());
            for block in 0..len.div_ceil(per_block) {
                // The last block steps back to end with the line.
                let j = (block * per_block).min(len - per_block);
                let line =
                    |i: usize| data.wrapping_offset(i as isize * step).wrapping_add(PARTS * j);
                // SAFETY: the block lies within the lines. The first branch spares full tiles a test.
                unsafe {
                    if present >= Self::WIDTH {
                        self.block::<PARTS>(line, j, lane);
                    } else {
                        self.block::<PARTS>(|i| if i < present { line(i) } else { blank }, j, lane);
                    }
                }
            }
        }
    }

    /// Transposes one vector from each `line(i)`, which points to its element `j`.
    #[inline(always)]
    unsafe fn block<const PARTS: usize>(
        self,
        line: impl Fn(usize) -> *mut T,
        j: usize,
        lane: usize,
    ) {
        // SAFETY: each line holds a vector, whose elements have rows.
        unsafe {
            let mut rows = [self.rows; 16];
            for (i, row) in rows.iter_mut().enumerate().take(Self::WIDTH) {
                *row = self.part(i % PARTS).row(j + i / PARTS).add(lane);
            }
            if DIRECTION == LOAD {
                let square = read_transposed(self.simd, line);
                for i in 0..Self::WIDTH {
                    write(rows[i], square[i]);
                }
            } else {
                let mut square = [T::Native::<S>::splat(self.simd, T::default()); 16];
                for i in 0..Self::WIDTH {
                    square[i] = self.read(rows[i]);
                }
                write_transposed::<S, T>(square, line);
            }
        }
    }

    /// Any strides.
    #[inline(always)]
    unsafe fn scattered(self, data: *mut T, lines: &Lines<T>) {
        // SAFETY: only the lines' own elements and their rows are touched.
        unsafe {
            if DIRECTION == LOAD && lines.lanes < T::LANES {
                for j in 0..lines.len {
                    self.row(j).write_bytes(0, T::LANES);
                }
            }
            for j in 0..lines.len {
                let (memory, row) = (data.offset(j as isize * lines.step), self.row(j));
                for lane in 0..T::LANES {
                    if lane == lines.lanes {
                        break;
                    }
                    let memory = memory.offset(lane as isize * lines.lane_step);
                    if DIRECTION == LOAD {
                        *row.add(lane) = *memory;
                    } else {
                        *memory = *row.add(lane) * self.scale;
                    }
                }
            }
        }
    }
}
