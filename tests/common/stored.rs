//! Arrays stored as legacy codes store them, with guard values in every gap.

use std::collections::HashSet;

use fastrand::Rng;
use ndarray::{ArrayViewMutD, Axis, Dimension, ShapeBuilder, Slice};
use num_complex::{Complex, Complex64};
use shen::{Block, Element, Precision, Scalar, View, ViewMut};

use super::direct::Field;

const GUARD: f64 = -7777.0;

enum Memory {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

/// Positions count real numbers.
pub struct Stored {
    memory: Memory,
    element: Element,
    shape: Vec<usize>,
    strides: Vec<usize>,
    reversed: Vec<bool>,
    start: usize,
    /// From a real part to its imaginary part, if they are apart.
    split: Option<usize>,
}

impl Stored {
    /// Row-major and contiguous.
    pub fn plain(element: Element, shape: &[usize]) -> Self {
        let order: Vec<usize> = (0..shape.len()).rev().collect();
        Self::new(element, shape, &order, None, |_| 0)
    }

    /// Any order of axes, ghost cells, reversed axes, strides and split parts.
    pub fn random(rng: &mut Rng, element: Element, shape: &[usize]) -> Self {
        let mut order: Vec<usize> = (0..shape.len()).collect();
        rng.shuffle(&mut order);
        let parts = (element.is_complex() && rng.bool()).then(|| rng.usize(1..=shape.len()));
        let (ghosts, spread) = (rng.bool(), rng.usize(..8) == 0);
        let gap = |level| {
            if level == 0 { usize::from(spread) } else { usize::from(ghosts) * rng.usize(..4) }
        };
        let mut stored = Self::new(element, shape, &order, parts, gap);
        stored.reversed.fill_with(|| rng.usize(..6) == 0);
        stored.start = rng.usize(..16);
        stored
    }

    /// The parts of complex numbers are apart if `parts` says after how many axes they come.
    fn new(
        element: Element,
        shape: &[usize],
        order: &[usize],
        parts: Option<usize>,
        mut gap: impl FnMut(usize) -> usize,
    ) -> Self {
        let unit = if element.is_complex() && parts.is_none() { 2 } else { 1 };
        let (mut strides, mut size, mut split) = (vec![0; shape.len()], unit * (1 + gap(0)), None);
        for (level, &axis) in (1..).zip(order) {
            strides[axis] = size;
            size *= shape[axis].max(1) + gap(level);
            if parts == Some(level) {
                (split, size) = (Some(size), 2 * size);
            }
        }
        let memory = match element.precision() {
            Precision::Single => Memory::Single(vec![GUARD as f32; size + 32]),
            _ => Memory::Double(vec![GUARD; size + 32]),
        };
        let (shape, reversed) = (shape.to_vec(), vec![false; shape.len()]);
        Self { memory, element, shape, strides, reversed, start: 0, split }
    }

    pub fn with(mut self, field: &Field) -> Self {
        assert_eq!(field.shape(), self.shape);
        for (index, value) in field.indexed_iter() {
            for (at, part) in self.positions(index.slice()).into_iter().zip([value.re, value.im]) {
                match &mut self.memory {
                    Memory::Single(memory) => memory[at] = part as f32,
                    Memory::Double(memory) => memory[at] = part,
                }
            }
        }
        self
    }

    fn positions(&self, index: &[usize]) -> Vec<usize> {
        let step =
            |d: usize| if self.reversed[d] { self.shape[d] - 1 - index[d] } else { index[d] };
        let re = self.start + (0..index.len()).map(|d| step(d) * self.strides[d]).sum::<usize>();
        if self.element.is_complex() { vec![re, re + self.split.unwrap_or(1)] } else { vec![re] }
    }

    /// All of the memory, gaps included.
    pub fn numbers(&self) -> Vec<f64> {
        match &self.memory {
            Memory::Single(memory) => memory.iter().map(|&x| x.into()).collect(),
            Memory::Double(memory) => memory.clone(),
        }
    }

    /// The elements. Panics if a guard value has changed.
    pub fn field(&self) -> Field {
        let (numbers, mut own) = (self.numbers(), HashSet::new());
        let field = Field::from_shape_fn(self.shape.clone(), |index| {
            let at = self.positions(index.slice());
            own.extend(at.clone());
            Complex64::new(numbers[at[0]], at.get(1).map_or(0.0, |&at| numbers[at]))
        });
        let intact = numbers.iter().enumerate().all(|(at, &x)| x == GUARD || own.contains(&at));
        assert!(intact, "a gap was written to");
        field
    }

    pub fn input(&mut self) -> View<'_> {
        self.output().into()
    }

    pub fn output(&mut self) -> ViewMut<'_> {
        match &mut self.memory {
            Memory::Single(memory) => {
                let data = memory.as_mut_ptr();
                self.view(data)
            }
            Memory::Double(memory) => {
                let data = memory.as_mut_ptr();
                self.view(data)
            }
        }
    }

    fn view<T: Scalar + 'static>(&self, memory: *mut T) -> ViewMut<'_>
    where
        Complex<T>: Scalar,
    {
        let re = memory.wrapping_add(self.start);
        match self.split {
            Some(split) => {
                ViewMut::split(self.part(re, 1), self.part(re.wrapping_add(split), 1)).unwrap()
            }
            None if self.element.is_complex() => self.part(re.cast::<Complex<T>>(), 2),
            None => self.part(re, 1),
        }
    }

    fn part<T: Scalar + 'static>(&self, data: *mut T, unit: usize) -> ViewMut<'_> {
        let strides: Vec<usize> = self.strides.iter().map(|stride| stride / unit).collect();
        // SAFETY: the memory holds this shape with these strides, and `self` is borrowed.
        let mut view =
            unsafe { ArrayViewMutD::from_shape_ptr(self.shape.clone().strides(strides), data) };
        (0..self.shape.len()).filter(|&d| self.reversed[d]).for_each(|d| view.invert_axis(Axis(d)));
        view.into()
    }
}

/// A rank's block of a global field, with any further axis whole.
pub fn local(field: &Field, block: &Block) -> Field {
    let part = field.slice_each_axis(|axis| match block.start.get(axis.axis.index()) {
        Some(&start) => Slice::from(start..start + block.count[axis.axis.index()]),
        None => Slice::from(..),
    });
    part.to_owned()
}
