//! Separate arrays as the fields of one view.

use super::{Element, Index, MAX_RANK, Patch, View, ViewMut};
use crate::error::{Result, ensure};

/// The most arrays in a list.
pub(crate) const MAX_LISTED: usize = 256;

impl<'a> View<'a> {
    /// A view with a last axis of fields, each of which is an array of its own. They have one type
    /// and shape, and any strides.
    pub fn list(fields: &'a [Self]) -> Result<Self> {
        let count = fields.len();
        ensure!(
            (1..=MAX_LISTED).contains(&count),
            Array,
            "the list has {count} arrays; expected 1 to {MAX_LISTED}"
        );
        let first = fields[0];
        ensure!(first.rank < MAX_RANK, Array, "the arrays have {} axes already", first.rank);
        for (index, field) in fields.iter().enumerate() {
            ensure!(
                field.list.is_none(),
                Array,
                "array {index} (counting from 0) is itself a list"
            );
            let is_empty = field.is_empty() && first.is_empty() && field.rank == first.rank;
            ensure!(
                field.element() == first.element() && (field.shape() == first.shape() || is_empty),
                Array,
                "array {index} (counting from 0) of the list is {} with shape {:?}; expected {} \
                 with shape {:?}, as the first",
                field.element(),
                field.shape(),
                first.element(),
                first.shape()
            );
        }
        let mut list = Self { list: Some(fields), rank: first.rank + 1, ..first };
        // The stride only makes this axis the slowest.
        (list.shape[first.rank], list.strides[first.rank]) = (count, isize::MAX);
        Ok(list)
    }

    /// The arrays of a list, or else this one.
    pub(crate) fn arrays(&self) -> &[Self] {
        self.list.unwrap_or(std::slice::from_ref(self))
    }

    /// The array as boxes that have all its axes, with its first element at `start`: one for each
    /// array of a list.
    pub(crate) fn boxes(&self, start: &Index) -> impl Iterator<Item = Patch<'a>> {
        self.arrays().iter().enumerate().map(move |(field, &array)| {
            let mut patch = Patch::input(array, &start[..array.rank]);
            if self.list.is_some() {
                patch.region.start[array.rank] = start[array.rank] + field;
            }
            patch
        })
    }

    /// The fields of an array that has `rank` axes and perhaps one more.
    pub(crate) fn fields(self, rank: usize) -> impl ExactSizeIterator<Item = Self> + Clone {
        let count = if self.rank > rank { self.shape[rank] } else { 1 };
        (0..count).map(move |field| self.field(rank, field))
    }

    /// One of those fields.
    pub(crate) fn field(&self, rank: usize, field: usize) -> Self {
        match self.list {
            Some(list) => list[field],
            None if self.rank <= rank => *self,
            None => {
                assert!(field < self.shape[rank]);
                let mut view = Self { rank, ..*self };
                (view.shape[rank], view.strides[rank]) = (1, 0);
                for part in [&mut view.re, &mut view.im].into_iter().filter(|part| !part.is_null())
                {
                    *part = part.wrapping_offset(field as isize * self.strides[rank]);
                }
                view
            }
        }
    }

    /// As [`View::fields`], but a complex field gives its real and then its imaginary part.
    pub(crate) fn real_fields(self, rank: usize) -> impl Iterator<Item = Self> {
        let element = Element::new(self.precision(), false);
        self.fields(rank).flat_map(move |field| {
            let real = Self { im: std::ptr::null_mut(), element, ..field };
            [real, Self { re: field.im, ..real }]
                .into_iter()
                .take(1 + usize::from(field.element.is_complex()))
        })
    }
}

impl<'a> ViewMut<'a> {
    /// As [`View::list`].
    pub fn list(fields: &'a [Self]) -> Result<Self> {
        // SAFETY: the one type is a transparent wrapper of the other.
        View::list(unsafe { std::slice::from_raw_parts(fields.as_ptr().cast(), fields.len()) })
            .map(Self)
    }

    /// As [`View::boxes`], from index 0.
    pub(crate) fn boxes(&self) -> impl Iterator<Item = Patch<'a>> {
        self.0.boxes(&[0; MAX_RANK]).map(|mut patch| {
            patch.writable = true;
            patch
        })
    }

    /// As [`View::fields`].
    pub(crate) fn fields(self, rank: usize) -> impl ExactSizeIterator<Item = Self> + Clone {
        self.0.fields(rank).map(Self)
    }

    /// As [`View::real_fields`].
    pub(crate) fn real_fields(self, rank: usize) -> impl Iterator<Item = Self> {
        self.0.real_fields(rank).map(Self)
    }
}
