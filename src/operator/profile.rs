//! Coefficients that are given by their values at the points of the test space.

use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use crate::array::Index;

/// A coefficient. Along one wall axis it is part of that axis's matrices; any other multiplies on
/// the grid.
#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub axis: usize,
    /// A value for each point of `axis`. With a `grid`, they are rough means over the other axes,
    /// and there is only one unless `axis` has walls.
    pub values: Vec<f64>,
    /// The share of its size below which the terms of its series are dropped.
    pub tolerance: f64,
    /// The values, if they vary along several axes, or along one without walls.
    pub grid: Option<Arc<GridValues>>,
    /// About the largest absolute value. All but the `grid` is the same on all ranks.
    pub size: f64,
}

impl Profile {
    /// The coefficient with these `values` along a wall axis.
    pub fn along(axis: usize, values: Vec<f64>, tolerance: f64) -> Self {
        let size = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        Self { axis, values, tolerance, grid: None, size }
    }
}

impl Hash for Profile {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.axis.hash(state);
        self.grid.iter().flat_map(|grid| &grid.axes).for_each(|(axis, _)| axis.hash(state));
        // Adding zero makes the two zeros one.
        let numbers = self.values.iter().chain([&self.tolerance, &self.size]);
        numbers.for_each(|value| (value + 0.0).to_bits().hash(state));
    }
}

/// Values on a box of the grid, which do not vary along the other axes.
#[derive(Clone, Debug)]
pub(crate) struct GridValues {
    /// Each axis that they vary along, with the points that are held. The last is the fastest.
    pub axes: Vec<(usize, Range<usize>)>,
    pub values: Vec<f64>,
}

impl GridValues {
    /// Where the value at a global `index` is.
    pub fn place(&self, index: &Index) -> usize {
        let axes = self.axes.iter();
        axes.fold(0, |place, (axis, points)| place * points.len() + index[*axis] - points.start)
    }

    /// The distance between the values at neighbours along `axis`.
    pub fn stride(&self, axis: usize) -> usize {
        let from = self.axes.iter().position(|(own, _)| *own == axis);
        from.map_or(0, |at| self.axes[at + 1..].iter().map(|(_, points)| points.len()).product())
    }
}
