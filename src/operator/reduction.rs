//! A change of basis along a wall axis that makes an operator `A` and a mass matrix `B` triangular.
//!
//! An even operator gets its real [`Eigenbasis`]. The eigenvectors of any other may be nearly
//! parallel, as with advection, so it gets the Schur form `(A + σB)⁻¹ B = Q Θ Qᴴ`. Multiplying the
//! equations by `Θ⁻¹ Qᴴ (A + σB)⁻¹`, and writing the unknowns as `Q w`, turns `B` into 1 and `A`
//! into `Θ⁻¹ - σ`.

use faer::linalg::solvers::DenseSolveCore;
use faer::linalg::triangular_inverse::invert_upper_triangular;
use faer::{Mat, Par, Scale};
use num_complex::Complex64;

use super::eigenbasis::Eigenbasis;
use crate::basis::Basis;
use crate::error::{Result, ensure, tabulate};
use crate::kernel::PanelMatrix;
use crate::matrix::check_headroom;
use crate::simd::{Cx, Pair, dispatch};

pub(super) struct Reduction {
    maps: Maps,
    /// What `B` turns into, which is diagonal.
    pub mass: Vec<f64>,
    /// The diagonal of `B⁻¹ A`. A constant that `A` is blind to comes first, with an exact zero.
    pub eigenvalues: Vec<Complex64>,
    /// The rows of `B⁻¹ A`, or nothing if it is diagonal.
    pub triangle: Vec<Complex64>,
}

enum Maps {
    Real(Eigenbasis),
    /// Inward and outward, each as its real and imaginary part.
    Complex(Box<[[PanelMatrix; 2]; 2]>),
}

impl Reduction {
    /// The reduction of `a`, which `is_even` if it has only derivatives of even order.
    pub fn new(
        a: &Mat<Complex64>,
        b: &Mat<f64>,
        is_even: bool,
        axis: usize,
        basis: &Basis,
    ) -> Result<Self> {
        let n = b.nrows();
        check_headroom::<Complex64>(n, 12)?;
        let part = |part: fn(Complex64) -> f64| Mat::from_fn(n, n, |i, j| part(a[(i, j)]));
        let matrices = [part(|z| z.re), b.clone()];
        let matrices = &matrices[usize::from(a.norm_max() == 0.0)..];
        if is_even
            && part(|z| z.im).norm_max() == 0.0
            && let Ok((eigenbasis, mut diagonals)) = Eigenbasis::of(matrices, axis, basis)
            && let Some(mass) =
                diagonals.pop().filter(|mass| mass[..n].iter().all(|m| m.is_normal()))
        {
            let eigenvalues =
                tabulate(n, |i| diagonals.first().map_or(0.0, |a| a[i] / mass[i]).into())?;
            return Ok(Self {
                maps: Maps::Real(eigenbasis),
                mass,
                eigenvalues,
                triangle: Vec::new(),
            });
        }

        // The shift gives both matrices like weight in a smooth mode, and avoids real eigenvalues.
        let smooth = 1.min(n - 1);
        let ratio = Some(a[(smooth, smooth)] / b[(smooth, smooth)])
            .filter(|ratio| ratio.norm().is_normal());
        let shift = ratio.unwrap_or(Complex64::ONE) * Complex64::new(1.0, 0.3);
        let b = Mat::from_fn(n, n, |i, j| Complex64::from(b[(i, j)]));
        let shifted = a + Scale(shift) * &b;
        // Rows of like size keep the pivots on the diagonal of a graded matrix.
        let scales = Mat::from_fn(n, n, |i, j| {
            if i == j { shifted.row(i).norm_max().recip().into() } else { Complex64::ZERO }
        });
        let base = (&scales * shifted).partial_piv_lu().inverse() * scales;
        let (mut theta, is_blind) = (&base * b, a.col(0).norm_max() == 0.0);
        if is_blind {
            (1..n).for_each(|i| theta[(i, 0)] = Complex64::ZERO);
        }
        let outward = schur(&mut theta)?;
        let mut upper = Mat::zeros(n, n);
        invert_upper_triangular(upper.as_mut(), theta.as_ref(), Par::Seq);
        let inward = &upper * (outward.adjoint() * base);
        ensure!(inward.is_all_finite(), Unsupported, "an axis has a singular mass matrix");
        let mut eigenvalues = tabulate(n, |i| upper[(i, i)] - shift)?;
        if is_blind {
            eigenvalues[0] = Complex64::ZERO;
        }
        let parts = |m: &Mat<Complex64>| -> Result<_> {
            Ok([
                PanelMatrix::new(n, n, |i, j| m[(i, j)].re)?,
                PanelMatrix::new(n, n, |i, j| m[(i, j)].im)?,
            ])
        };
        Ok(Self {
            maps: Maps::Complex(Box::new([parts(&inward)?, parts(&outward)?])),
            mass: tabulate(n, |_| 1.0)?,
            eigenvalues,
            triangle: tabulate(n * n, |k| upper[(k / n, k % n)])?,
        })
    }

    /// Takes a right-hand side into the new basis, or with `back`, a solution out of it.
    pub fn map(&self, back: bool, from: &[Pair<f64>], [to, spare]: [&mut [Pair<f64>]; 2]) {
        match &self.maps {
            Maps::Real(eigenbasis) => eigenbasis.map(back, from, to),
            Maps::Complex(maps) => {
                let ([re, im], n) = (&maps[usize::from(back)], self.eigenvalues.len());
                re.multiply(from, 1, to, 1);
                im.multiply(from, 1, spare, 1);
                dispatch!(simd => for (to, other) in to[..n].iter_mut().zip(&*spare) {
                    let Cx { re, im } = other.get(simd);
                    to.set(to.get(simd) + Cx { re: -im, im: re });
                });
                to[n..].fill(Pair::default());
            }
        }
    }

    /// The multiplications for each unknown, there and back.
    pub fn cost(&self) -> f64 {
        match &self.maps {
            Maps::Real(eigenbasis) => eigenbasis.cost(),
            Maps::Complex(_) => 10.0 * self.eigenvalues.len() as f64,
        }
    }
}

/// Turns `t` into its triangular Schur form by the shifted QR algorithm, and gives the vectors.
/// `faer` keeps its own Schur form private.
fn schur(t: &mut Mat<Complex64>) -> Result<Mat<Complex64>> {
    ensure!(t.is_all_finite(), Unsupported, "an axis has a singular operator");
    let n = t.nrows();
    let mut q = Mat::identity(n, n);
    // Rotates the rows and columns `k` and `k + 1`, so that `(x, y)` would lose its second entry.
    let mut rotate = |t: &mut Mat<Complex64>, k: usize, [x, y]: [Complex64; 2]| {
        if y == Complex64::ZERO {
            return;
        }
        let length = x.norm().hypot(y.norm());
        let (c, s) = (x / length, y / length);
        for j in 0..n {
            let (a, b) = (t[(k, j)], t[(k + 1, j)]);
            (t[(k, j)], t[(k + 1, j)]) = (c.conj() * a + s.conj() * b, c * b - s * a);
        }
        for m in [t, &mut q] {
            for i in 0..n {
                let (a, b) = (m[(i, k)], m[(i, k + 1)]);
                (m[(i, k)], m[(i, k + 1)]) = (a * c + b * s, b * c.conj() - a * s.conj());
            }
        }
    };
    for (j, i) in (0..n).flat_map(|j| (j + 2..n).rev().map(move |i| (j, i))) {
        let pair = [t[(i - 1, j)], t[(i, j)]];
        rotate(t, i - 1, pair);
        t[(i, j)] = Complex64::ZERO;
    }
    let (mut last, mut sweeps) = (n - 1, 0);
    while last > 0 {
        let is_split = |&k: &usize| {
            t[(k, k - 1)].norm() <= f64::EPSILON * (t[(k, k)].norm() + t[(k - 1, k - 1)].norm())
        };
        let first = (1..=last).rfind(is_split).unwrap_or(0);
        if first > 0 {
            t[(first, first - 1)] = Complex64::ZERO;
        }
        if first == last {
            (last, sweeps) = (last - 1, 0);
            continue;
        }
        sweeps += 1;
        ensure!(sweeps < 300, Unsupported, "the eigenvalues along an axis do not converge");
        // Wilkinson's shift, and now and then another, which breaks a cycle.
        let (half, corner) = (
            (t[(last - 1, last - 1)] - t[(last, last)]) / 2.0,
            t[(last - 1, last)] * t[(last, last - 1)],
        );
        let root = (half * half + corner).sqrt();
        let larger =
            if (half + root).norm() > (half - root).norm() { half + root } else { half - root };
        let change = if sweeps % 10 == 0 || larger == Complex64::ZERO {
            t[(last, last - 1)]
        } else {
            corner / larger
        };
        let pair = [t[(first, first)] - (t[(last, last)] - change), t[(first + 1, first)]];
        rotate(t, first, pair);
        for k in first + 1..last {
            let pair = [t[(k, k - 1)], t[(k + 1, k - 1)]];
            rotate(t, k, pair);
            t[(k + 1, k - 1)] = Complex64::ZERO;
        }
    }
    Ok(q)
}
