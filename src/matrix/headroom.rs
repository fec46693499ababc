//! Memory for `faer`, which ends the process when an allocation fails.

use std::cell::Cell;
use std::sync::OnceLock;

use faer::traits::ComplexField;
use faer::{Accum, Mat, Par};

use crate::error::{Result, out_of_memory, reserved};

/// Covers the lists and small blocks that go with dense matrices.
const SLACK: usize = 2 << 20;
/// A product of matrices of this size is large enough to use the packing buffer.
const PACKED_SIZE: usize = 32;

/// A dense matrix of zeros, or an error if there is no memory for it.
pub(crate) fn zeros<E: ComplexField>(rows: usize, columns: usize) -> Result<Mat<E>> {
    let bytes = rows.saturating_mul(columns).saturating_mul(size_of::<E>());
    let mut matrix = Mat::new();
    matrix.try_reserve(rows, columns).map_err(|_| out_of_memory(bytes))?;
    matrix.resize_with(rows, columns, |_, _| E::zero_impl());
    Ok(matrix)
}

/// Checks that this thread can have `copies` square matrices of this `size`, and multiply them.
pub(crate) fn check_headroom<E>(size: usize, copies: usize) -> Result<()> {
    prepare_products()?;
    // Columns are padded, and blocked algorithms take some more of them.
    let entries = size.saturating_add(16).saturating_pow(2).saturating_mul(copies);
    probe(entries.saturating_mul(size_of::<E>()))
}

/// Makes `faer` allocate the buffer that it keeps for each thread that multiplies matrices.
pub(crate) fn prepare_products() -> Result<()> {
    thread_local!(static PREPARED: Cell<bool> = const { Cell::new(false) });
    if !PREPARED.get() {
        probe(packing_bytes())?;
        let factor = zeros::<f64>(PACKED_SIZE, PACKED_SIZE)?;
        let mut product = zeros::<f64>(PACKED_SIZE, PACKED_SIZE)?;
        faer::linalg::matmul::matmul(&mut product, Accum::Replace, &factor, &factor, 1.0, Par::Seq);
        PREPARED.set(true);
    }
    Ok(())
}

fn probe(bytes: usize) -> Result<()> {
    reserved::<u8>(bytes.saturating_add(SLACK)).map(|room| drop(std::hint::black_box(room)))
}

/// A bound on the packing buffer, which is twice as large as all the node's third-level caches.
/// Little of it is ever touched.
fn packing_bytes() -> usize {
    /// What is assumed for a node that does not tell, and the least.
    const USUAL_CACHE: usize = 16 << 20;
    static CACHE: OnceLock<usize> = OnceLock::new();
    2 * *CACHE.get_or_init(|| third_level_caches().unwrap_or(0).max(USUAL_CACHE))
}

fn third_level_caches() -> Option<usize> {
    let read = |name| {
        std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu0/cache/index3/{name}")).ok()
    };
    let kibibytes: usize = read("size")?.trim().strip_suffix('K')?.parse().ok()?;
    let mask = read("shared_cpu_map")?;
    let sharers: u32 = mask.chars().filter_map(|c| c.to_digit(16)).map(u32::count_ones).sum();
    // SAFETY: the call only reads a setting of the system.
    let processors = usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }).ok()?;
    (1024 * kibibytes * processors).checked_div(sharers as usize)
}
