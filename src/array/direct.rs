//! A tile's rows where they lie in memory.
//!
//! Kernels are bound by their stores, so a load or store that only copies costs as much as a pass
//! of an FFT. If neighbouring lines are neighbouring complex numbers, the first kernel of a step
//! can read the array itself and the last can write it.

use std::ops::Range;

use fearless_simd::{ExtractToken, Simd};

use super::shuffle::{read_complex, write_complex};
use super::{Cx, Pair, Real, parts};

/// For each pair of a tile, the address of one complex number for each lane.
pub(crate) struct Direct<'a, T> {
    addresses: &'a mut [*mut T],
    /// Stands in for rows that the array does not have: zeros to read, or a place to write to.
    blank: *mut T,
    writable: bool,
    /// The factor of what is written.
    scale: T,
}

impl<'a, T: Real> Direct<'a, T> {
    /// The pairs of scratch that `len` rows need.
    pub fn room(len: usize) -> usize {
        1 + (len * size_of::<*mut T>()).div_ceil(size_of::<Pair<T>>())
    }

    /// `len` rows to read, or to write times `scale`.
    ///
    /// # Safety
    /// Each row must be placed or blanked before it is used.
    pub(super) unsafe fn new(len: usize, scale: Option<T>, scratch: &'a mut [Pair<T>]) -> Self {
        let (blank, table) = scratch[..Self::room(len)].split_first_mut().expect("room is not 0");
        *blank = Pair::default();
        // SAFETY: the table has room for the addresses, and any bits are an address.
        let addresses = unsafe { std::slice::from_raw_parts_mut(table.as_mut_ptr().cast(), len) };
        let blank = std::ptr::from_mut(blank).cast();
        Self { addresses, blank, writable: scale.is_some(), scale: scale.unwrap_or_default() }
    }

    /// # Safety
    /// Only addresses of whole rows may be put here, and writable ones if these rows are.
    pub(super) unsafe fn addresses(&mut self) -> &mut [*mut T] {
        self.addresses
    }

    /// Makes these rows read as zero, and drops what is written to them.
    pub fn blank(&mut self, rows: Range<usize>) {
        if !rows.is_empty() {
            self.addresses[rows].fill(self.blank);
        }
    }

    /// The rows from `first` on, for a kernel that uses `len` of them.
    #[inline(always)]
    pub fn rows(&self, first: usize, len: usize, write: bool) -> Rows<'_, T> {
        assert!(self.writable || !write);
        Rows { addresses: &self.addresses[first..first + len], scale: self.scale }
    }

    /// Writes zeros to these rows.
    pub fn clear(&self, rows: Range<usize>) {
        for &address in self.rows(rows.start, rows.len(), true).addresses {
            if address != self.blank {
                // SAFETY: the address is that of a writable row.
                unsafe { address.write_bytes(0, 2 * T::LANES) };
            }
        }
    }
}

/// Some rows of a [`Direct`], as kernels use them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rows<'a, T> {
    addresses: &'a [*mut T],
    scale: T,
}

impl<T: Real> Rows<'_, T> {
    #[inline(always)]
    unsafe fn address(self, row: usize, lane: usize) -> *mut T {
        // SAFETY: the caller passes a row in range.
        unsafe { self.addresses.get_unchecked(row) }.wrapping_add(2 * lane)
    }

    /// The lanes from `lane` on of a row.
    ///
    /// # Safety
    /// The row must be in range, and the vector within its lanes.
    #[inline(always)]
    pub unsafe fn get<S: Simd>(self, simd: S, row: usize, lane: usize) -> Cx<T::Native<S>> {
        // SAFETY: the row holds a complex number for each lane.
        unsafe { read_complex(simd, self.address(row, lane)) }
    }

    /// # Safety
    /// As for `get`, and the rows must have been taken for writing.
    #[inline(always)]
    pub unsafe fn set<S: Simd>(self, row: usize, lane: usize, value: Cx<T::Native<S>>) {
        // SAFETY: the row has room for a complex number for each lane.
        unsafe { write_complex::<S, T>(self.address(row, lane), value.scale(self.scale)) }
    }
}

/// A line that a kernel reads or writes row by row: in a tile, or straight in an array.
pub(crate) struct Line<'a, T: Real, const DIRECT: bool> {
    pub tile: &'a mut [Pair<T>],
    rows: Rows<'a, T>,
    write: bool,
}

impl<'a, T: Real, const DIRECT: bool> Line<'a, T, DIRECT> {
    /// `direct` must be given if `DIRECT`. `write` says which way it is used.
    #[inline(always)]
    pub fn new(tile: &'a mut [Pair<T>], direct: Option<&'a Direct<T>>, write: bool) -> Self {
        assert!(direct.is_some() == DIRECT);
        Self { rows: direct.map_or(Rows::default(), |d| d.rows(0, tile.len(), write)), tile, write }
    }

    /// Row `k` of the kernel's input.
    #[inline(always)]
    pub fn input<S: Simd>(&self, simd: S, k: usize) -> Cx<T::Wide<S>> {
        let mut pair = self.tile[k];
        for lane in parts::<S, T>(simd).filter(|_| DIRECT) {
            // SAFETY: there are as many rows as the tile has, and a row has these lanes.
            pair.set_part::<S>(lane, unsafe { self.rows.get(simd, k, lane) });
        }
        pair.get(simd)
    }

    /// Writes row `k` of the kernel's result.
    #[inline(always)]
    pub fn output<S: Simd>(&mut self, k: usize, value: Cx<T::Wide<S>>) {
        assert!(self.write);
        let pair = &mut self.tile[k];
        if !DIRECT {
            return pair.set(value);
        }
        let (simd, mut pair) = (value.re.token(), Pair::<T>::default());
        pair.set(value);
        for lane in parts::<S, T>(simd) {
            // SAFETY: there are as many rows as the tile has, and they were taken for writing.
            unsafe { self.rows.set::<S>(k, lane, pair.part(simd, lane)) };
        }
    }
}
