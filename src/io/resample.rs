//! Where each coefficient of a line comes from, in a file that may have another resolution.
//!
//! Modes that both have are kept, and the others are zero. A Nyquist mode that the file has is a
//! cosine, so half of it goes to each sign; a new Nyquist mode is zero. Wall values move with the
//! last slots.

use std::ops::Range;

use crate::basis::Basis;
use crate::error::{Result, reserved, tabulate};

/// One element of the file, along one axis.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub saved: usize,
    /// Its index in the caller's array.
    pub local: usize,
    pub factor: f64,
}

/// The elements that a rank reads along one axis.
pub(super) struct Sources {
    /// By rising index in the file.
    pub list: Vec<Source>,
    /// The local indices of both halves of a Nyquist mode. Only the first is in the list.
    pub twins: Option<[usize; 2]>,
}

impl Sources {
    /// The elements of `block`, as they are.
    pub fn verbatim(block: Range<usize>) -> Result<Self> {
        let source = |local| Source { saved: block.start + local, local, factor: 1.0 };
        Ok(Self { list: tabulate(block.len(), source)?, twins: None })
    }

    /// Some of the fields, which every rank has at the same indices as the file.
    pub fn fields(range: Range<usize>) -> Result<Self> {
        let mut sources = Self::verbatim(range)?;
        sources.list.iter_mut().for_each(|source| source.local = source.saved);
        Ok(sources)
    }

    /// The coefficients in `block` of the basis `own`, from those of `saved`.
    pub fn resampled(saved: &Basis, own: &Basis, block: Range<usize>) -> Result<Self> {
        let (mut list, mut twins) = (reserved(block.len())?, None);
        for (local, index) in block.enumerate().filter(|&(_, index)| own.is_live(index)) {
            let found = source(saved, own, index).filter(|&(from, _)| saved.is_live(from));
            list.extend(found.map(|(saved, factor)| Source { saved, local, factor }));
        }
        list.sort_unstable_by_key(|source| source.saved);
        if let Some(at) = list.windows(2).position(|pair| pair[0].saved == pair[1].saved) {
            twins = Some([list[at].local, list.remove(at + 1).local]);
        }
        Ok(Self { list, twins })
    }

    /// The runs of indices in the file.
    pub fn ranges(&self) -> Vec<Range<usize>> {
        let runs = self.list.chunk_by(|a, b| a.saved + 1 == b.saved);
        runs.map(|run| run[0].saved..run[0].saved + run.len()).collect()
    }
}

/// The index in `saved` and the factor that give the coefficient at `index` of `own`.
fn source(saved: &Basis, own: &Basis, index: usize) -> Option<(usize, f64)> {
    let (stored, n) = (saved.spectral_len(), saved.spec().n);
    let Some((old, new)) = saved.fourier().zip(own.fourier()) else {
        if index < own.dimension() {
            return (index < saved.dimension()).then_some((index, 1.0));
        }
        return Some((stored + index - own.spectral_len(), 1.0));
    };
    let (mode, unit) = (new.mode(index), new.forward_unit() / old.forward_unit());
    match 2 * mode.unsigned_abs() {
        width if width > n || (new.is_nyquist(index) && width < n) => None,
        width if width < n => Some((mode.rem_euclid(stored as isize) as usize, unit)),
        _ if n / 2 >= stored || !old.is_nyquist(n / 2) => None,
        _ => Some((n / 2, if new.is_nyquist(index) { unit } else { unit / 2.0 })),
    }
}
