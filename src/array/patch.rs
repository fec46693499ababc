//! Boxes of a global index space, and where their elements lie in memory.

use std::marker::PhantomData;

use super::{Element, MAX_RANK, View, ViewMut};
use crate::error::{Result, ensure};

/// One number for each axis. Axes past the rank have start 0 and count 1.
pub(crate) type Index = [usize; MAX_RANK];

/// A box of indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub start: Index,
    pub count: Index,
}

impl Region {
    pub fn new(start: &[usize], count: &[usize]) -> Self {
        let mut region = Self { start: [0; _], count: [1; _] };
        region.start[..start.len()].copy_from_slice(start);
        region.count[..count.len()].copy_from_slice(count);
        region
    }

    /// All of an array of `shape`.
    pub fn whole(shape: &[usize]) -> Self {
        Self::new(&[], shape)
    }

    pub fn end(&self, axis: usize) -> usize {
        self.start[axis] + self.count[axis]
    }

    pub fn len(&self) -> usize {
        self.count.iter().product()
    }

    pub fn is_empty(&self) -> bool {
        self.count.contains(&0)
    }

    /// This box with another range along `axis`.
    pub fn with(mut self, axis: usize, start: usize, count: usize) -> Self {
        (self.start[axis], self.count[axis]) = (start, count);
        self
    }

    /// The indices that are in both boxes.
    pub fn intersection(&self, other: &Self) -> Self {
        let start: Index = std::array::from_fn(|d| self.start[d].max(other.start[d]));
        let count = std::array::from_fn(|d| self.end(d).min(other.end(d)).saturating_sub(start[d]));
        Self { start, count }
    }

    /// Every index of the box, with the axes of `order` running from fastest to slowest.
    pub fn indices(self, order: Index) -> impl Iterator<Item = Index> {
        let first = (!self.is_empty()).then_some(self.start);
        std::iter::successors(first, move |index| self.after(index, &order))
    }

    /// The next index when the axes of `order` count up, unless `index` is the last.
    #[inline]
    pub fn after(&self, index: &Index, order: &[usize]) -> Option<Index> {
        let mut next = *index;
        for &d in order {
            next[d] += 1;
            if next[d] < self.end(d) {
                return Some(next);
            }
            next[d] = self.start[d];
        }
        None
    }

    /// Whether the line through `index` along `axis` meets the box.
    #[inline]
    pub fn meets_line(&self, index: &Index, axis: usize) -> bool {
        let outside =
            |d: usize| u32::from(index[d].wrapping_sub(self.start[d]) >= self.count[d]) << d;
        (0..MAX_RANK).map(outside).sum::<u32>() & !(1 << axis) == 0
    }
}

/// The memory of one box of some fields. An array is one patch; a message buffer has one for each
/// peer. Strides are in bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch<'a> {
    pub region: Region,
    pub strides: [isize; MAX_RANK],
    pub element: Element,
    pub re: *mut u8,
    pub im: *mut u8,
    pub fields: usize,
    pub field_stride: isize,
    pub writable: bool,
    /// The array of each field, if they are separate, and the global index of their first elements.
    /// The pointers and the strides above are then those of the first array, as a guide.
    list: Option<(&'a [View<'a>], Index)>,
    borrow: PhantomData<&'a u8>,
}

// SAFETY: the threads of a sweep load and store different lines, and outputs were checked not to
// overlap themselves.
unsafe impl Send for Patch<'_> {}
// SAFETY: as above.
unsafe impl Sync for Patch<'_> {}

impl<'a> Patch<'a> {
    /// An input whose first element has the global index `start`. If the view has one more axis
    /// than `start`, that axis counts fields.
    pub fn input(view: View<'a>, start: &[usize]) -> Self {
        let (rank, shape) = (start.len(), view.shape());
        assert!(shape.len() == rank || shape.len() == rank + 1);
        assert!(shape.len() > rank || view.list.is_none());
        let (region, mut strides) = (Region::new(start, &shape[..rank]), [0; MAX_RANK]);
        strides[..rank].copy_from_slice(&view.strides()[..rank]);
        Self {
            region,
            list: view.list.map(|list| (list, region.start)),
            strides,
            element: view.element(),
            re: view.re,
            im: view.im,
            fields: shape.get(rank).copied().unwrap_or(1),
            field_stride: view.strides().get(rank).copied().unwrap_or(0),
            writable: false,
            borrow: PhantomData,
        }
    }

    /// As [`Patch::input`], for an array that can also be written.
    pub fn output(view: ViewMut<'a>, start: &[usize]) -> Self {
        Self { writable: true, ..Self::input(view.into(), start) }
    }

    /// An input of lines: every axis is an axis of the sweep, and indices start at zero.
    pub fn input_lines(view: View<'a>) -> Self {
        Self::input(view, &[0; MAX_RANK][..view.rank()])
    }

    /// As [`Patch::input_lines`], for an array that can also be written.
    pub fn output_lines(view: ViewMut<'a>) -> Self {
        Self::output(view, &[0; MAX_RANK][..view.rank()])
    }

    /// The argument called `name`, which has some numbers along `axis` for each of the `lines` in a
    /// box with `rank` axes. An extent of 1 serves all lines along that axis, and an array with one
    /// axis serves every line. It has this `element`, or the real one.
    pub fn spread(
        name: &str,
        view: View<'a>,
        element: Element,
        (lines, rank): (&Region, usize),
        axis: usize,
    ) -> Result<Self> {
        let own = view.element();
        ensure!(
            own == element || own == Element::new(element.precision(), false),
            Array,
            "{name} is {own}, but input is {element}; expected the same type, or its real one"
        );
        view.check_single(name)?;
        let is_shared = |d: usize| d != axis && view.shape().get(d) == Some(&1);
        let shape: Index = std::array::from_fn(|d| if is_shared(d) { 1 } else { lines.count[d] });
        let is_line = view.rank() == 1;
        if !(lines.is_empty() && view.is_empty()) {
            view.check(name, own, if is_line { &shape[axis..=axis] } else { &shape[..rank] })?;
        }
        let mut patch = Self { region: *lines, ..Self::input_lines(view) };
        if is_line {
            patch.strides.swap(0, axis);
        }
        Ok(patch)
    }

    /// Fields that lie one after the other at `data`. Each is stored with the axes of `order`
    /// from fastest to slowest, and has `extents` elements along each.
    ///
    /// # Safety
    /// That memory must be initialised, aligned, and valid to read and write for `'a`.
    pub unsafe fn packed(
        data: *mut u8,
        element: Element,
        region: Region,
        extents: &Index,
        order: &[usize],
        fields: usize,
    ) -> Self {
        let mut strides = [0; MAX_RANK];
        let mut stride = element.size() as isize;
        for &axis in order {
            strides[axis] = stride;
            stride *= extents[axis] as isize;
        }
        let part = element.precision().size();
        let im = if element.is_complex() { data.wrapping_add(part) } else { std::ptr::null_mut() };
        let (re, field_stride, borrow) = (data, stride, PhantomData);
        Self {
            region,
            strides,
            element,
            re,
            im,
            fields,
            field_stride,
            writable: true,
            list: None,
            borrow,
        }
    }

    /// This patch, with no tie to the memory's lifetime.
    ///
    /// # Safety
    /// It must not be used after `'a`.
    pub unsafe fn detached(self) -> Patch<'static> {
        // SAFETY: the two types differ only in the lifetime.
        unsafe { std::mem::transmute::<Patch<'a>, Patch<'static>>(self) }
    }

    pub fn fields(&self) -> usize {
        self.fields
    }

    /// The first `count` fields.
    pub fn first_fields(self, count: usize) -> Self {
        assert!(count <= self.fields);
        Self { fields: count, ..self }
    }

    /// The fields from `first` on.
    pub fn skip_fields(mut self, first: usize) -> Self {
        assert!(first <= self.fields);
        self.fields -= first;
        match self.list {
            Some((list, origin)) => Self { list: Some((&list[first..], origin)), ..self },
            None => self.shift(first as isize * self.field_stride),
        }
    }

    /// The patch of one field, which is never a list.
    pub fn field(&self, field: usize) -> Self {
        let Some((list, origin)) = &self.list else {
            return self.skip_fields(field).first_fields(1);
        };
        let whole = Self::input(list[field], &origin[..list[field].rank()]);
        Self { region: self.region, writable: self.writable, ..whole.within(&self.region) }
    }

    /// Whether its fields are separate arrays.
    #[inline]
    pub fn is_list(&self) -> bool {
        self.list.is_some()
    }

    /// Whether the patch of each field passes a `test`.
    #[inline]
    pub fn all_fields(&self, test: impl Fn(&Self) -> bool) -> bool {
        if self.is_list() {
            (0..self.fields).all(|field| test(&self.field(field)))
        } else {
            test(self)
        }
    }

    /// The part of the patch that is in `region`.
    pub fn within(mut self, region: &Region) -> Self {
        let region = self.region.intersection(region);
        let offset = if region.is_empty() { 0 } else { self.offset(&region.start, MAX_RANK) };
        self.region = region;
        self.shift(offset)
    }

    fn shift(mut self, bytes: isize) -> Self {
        self.re = self.re.wrapping_offset(bytes);
        if self.element.is_complex() {
            self.im = self.im.wrapping_offset(bytes);
        }
        self
    }

    /// The bytes from the first element to the start of the line through `index` along `axis`.
    #[inline]
    pub fn offset(&self, index: &Index, axis: usize) -> isize {
        let along =
            |d: usize| index[d].wrapping_sub(self.region.start[d]) as isize * self.strides[d];
        (0..MAX_RANK).map(along).sum::<isize>() - if axis < MAX_RANK { along(axis) } else { 0 }
    }

    /// Whether the memory needs no prefetching, even with a second-level cache of 512 KiB.
    #[inline]
    pub fn stays_in_cache(&self) -> bool {
        self.region.len() * self.fields * self.element.size() <= 400 << 10
    }

    /// Whether each imaginary part follows its real part.
    #[inline]
    pub fn is_interleaved(&self) -> bool {
        self.im == self.re.wrapping_add(self.element.precision().size())
    }

    /// Whether neighbours along `axis` are neighbours in memory.
    #[inline]
    pub fn is_contiguous(&self, axis: usize) -> bool {
        let part = self.element.precision().size();
        self.strides[axis] == (part << usize::from(self.is_interleaved())) as isize
    }

    /// Whether each line along `axis` is a plain list of its real or complex numbers.
    #[inline]
    pub fn has_plain_lines(&self, axis: usize) -> bool {
        self.all_fields(|own| {
            own.is_contiguous(axis) && own.is_interleaved() == own.element.is_complex()
        })
    }

    /// The axis with the shortest step in memory, among those with several elements.
    pub fn fastest_axis(&self) -> Option<usize> {
        let axes = (0..MAX_RANK).filter(|&d| self.region.count[d] > 1);
        axes.min_by_key(|&d| self.strides[d].unsigned_abs())
    }
}
