//! One long complex line: shen's backward transform against `rustfft` alone, both out of place.

use std::time::Instant;

use num_complex::Complex64;
use shen::{Basis, BasisSpec, Family, View, ViewMut};

fn median_microseconds(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let began = Instant::now();
        work();
        began.elapsed().as_secs_f64() * 1e6
    };
    let mut times: Vec<f64> = (0..101).map(time).collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn main() -> shen::Result<()> {
    println!("| Length | shen, µs | rustfft, µs | Ratio |\n|---|---|---|---|");
    for n in [4096, 10_007, 65_536, 100_000, 1 << 20] {
        let input: Vec<_> =
            (0..n).map(|_| Complex64::new(fastrand::f64(), fastrand::f64())).collect();
        let (mut ours, mut theirs) = (input.clone(), input.clone());
        let basis = Basis::new(&BasisSpec::new(Family::Fourier, n))?;
        let fft = rustfft::FftPlanner::new().plan_fft_inverse(n);
        let mut scratch = vec![Complex64::ZERO; fft.get_immutable_scratch_len()];

        let shen = median_microseconds(|| {
            let (input, output) = (View::from(&input[..]), ViewMut::from(&mut ours[..]));
            basis.backward(0, input, output).expect("the arrays fit the basis");
        });
        let peer = median_microseconds(|| {
            fft.process_immutable_with_scratch(&input, &mut theirs, &mut scratch);
        });
        assert!(ours.iter().zip(&theirs).all(|(a, b)| (a - b).norm() < 1e-12 * n as f64));
        println!("| {n} | {shen:.1} | {peer:.1} | {:.2} |", shen / peer);
    }
    Ok(())
}
