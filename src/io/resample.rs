//! Where each coefficient of a line comes from, in a file that may have another resolution.
//!
//! Modes that both have are kept, and the others are zero. A Nyquist mode that the file has is a
//! cosine, so half of it goes to each sign; a new Nyquist mode is zero. Wall values move with the
//! last slots.

use std::ops::Range;

use crate::array::Region;
use crate::basis::{Basis, Pivots};
use crate::error::Result;

/// Neighbouring elements of the file along one axis, and where they go.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub saved: usize,
    /// The index in the caller's array.
    pub local: usize,
    pub len: usize,
    pub factor: f64,
}

impl Run {
    /// The elements of `block` along `axis`, as they are.
    pub fn verbatim(block: &Region, axis: usize) -> Self {
        Self { saved: block.start[axis], local: 0, len: block.count[axis], factor: 1.0 }
    }
}

/// The coefficients in `block` of the basis `own`, from those of `saved`.
pub(super) fn resampled(saved: &Basis, own: &Basis, block: Range<usize>) -> Vec<Run> {
    let mut runs = Vec::<Run>::new();
    for (local, index) in block.enumerate() {
        let Some((saved, factor)) = live_source(saved, own, index) else { continue };
        match runs.last_mut() {
            Some(run)
                if (run.saved + run.len, run.local + run.len, run.factor)
                    == (saved, local, factor) =>
            {
                run.len += 1
            }
            _ => runs.push(Run { saved, local, len: 1, factor }),
        }
    }
    runs
}

/// What is added to those coefficients if `saved` had these `pivots`. Also tells whether any rank
/// adds anything.
pub(super) fn corrections(
    (saved, pivots): (&Basis, &Pivots),
    own: &Basis,
    block: Range<usize>,
) -> Result<(Vec<Run>, bool)> {
    let stencil = own.polynomial().map(|basis| basis.stencil());
    let Some(stencil) = stencil.filter(|stencil| stencil.pivots() != pivots) else {
        return Ok((Vec::new(), false));
    };
    let all = stencil.corrections(saved.spec(), pivots)?;
    let own = all.iter().filter(|correction| block.contains(&correction.index));
    let runs =
        own.map(|c| Run { saved: c.saved, local: c.index - block.start, len: 1, factor: c.factor });
    Ok((runs.collect(), !all.is_empty()))
}

/// Whether each mode that `saved` uses is one mode of `own`, neither dropped nor split.
pub(super) fn has_every_mode(saved: &Basis, own: &Basis) -> bool {
    let is_whole = |from: usize| saved.fourier().is_none_or(|basis| !basis.is_nyquist(from));
    let sources = (0..own.spectral_len()).filter_map(|index| live_source(saved, own, index));
    sources.filter(|&(from, _)| is_whole(from)).count()
        == (0..saved.spectral_len()).filter(|&index| saved.is_live(index)).count()
}

fn live_source(saved: &Basis, own: &Basis, index: usize) -> Option<(usize, f64)> {
    own.is_live(index).then(|| source(saved, own, index))?.filter(|&(from, _)| saved.is_live(from))
}

/// The index in `saved` and the factor that give the coefficient at `index` of `own`.
fn source(saved: &Basis, own: &Basis, index: usize) -> Option<(usize, f64)> {
    let (stored, n) = (saved.spectral_len(), saved.spec().n);
    if let Some((old, new)) = saved.waves().zip(own.waves()) {
        return (index < n).then(|| (index, new.forward_unit(index) / old.forward_unit(index)));
    }
    let Some((old, new)) = saved.fourier().zip(own.fourier()) else {
        if index < own.dimension() {
            return (index < saved.dimension()).then_some((index, 1.0));
        }
        return Some((stored + index - own.spectral_len(), 1.0));
    };
    let (mode, unit) = (new.mode(index), new.forward_unit() / old.forward_unit());
    match 2 * mode.unsigned_abs() {
        width if width > n || (new.is_nyquist(index) && width < n) => None,
        width if width < n => Some((old.index(mode), unit)),
        _ if !old.is_nyquist(old.index(mode.abs())) => None,
        _ => Some((old.index(mode.abs()), if new.is_nyquist(index) { unit } else { unit / 2.0 })),
    }
}
