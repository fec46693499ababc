//! One term of a bilinear form: `(∂ⁿ v_r, x^p f(x) ∂ᵐ u_c)`, where `n`, `m` and `p` have one entry
//! for each axis and `f` is a product of profiles.

/// One small integer for each axis of a space, in the space's order; zero beyond its last axis.
pub(crate) type PerAxis = [u8; 8];

/// A derivative of one component of the test or trial function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Derivative {
    pub component: usize,
    pub orders: PerAxis,
}

/// A term without its complex scale, which operators and solvers keep apart so that it can change.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term {
    pub test: Derivative,
    pub trial: Derivative,
    /// The power of each true coordinate. Only wall axes can have one.
    pub powers: PerAxis,
    /// Sorted indices into the list of profiles; one may come several times.
    pub profiles: Vec<usize>,
}

/// A coefficient that varies along one wall axis, as its values at all the points of that axis.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    pub axis: usize,
    pub values: Vec<f64>,
}
