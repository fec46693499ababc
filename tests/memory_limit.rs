//! Dense planning and solving give a status when memory runs out. A program of its own, as it
//! limits the address space of the whole process.
#![cfg(target_os = "linux")]

use num_complex::Complex64;
use shen::{
    Basis, BasisSpec, Boundary, Communicator, EigenOrder, Eigenproblem, ErrorKind, Family,
    FormOptions, Solver, Space,
};

/// Lets the address space grow by `room` bytes, or with none, as far as the system allows.
fn limit(room: Option<u64>) {
    let pages = || {
        let sizes = std::fs::read_to_string("/proc/self/statm").unwrap();
        sizes.split(' ').next().unwrap().parse::<u64>().unwrap()
    };
    let mut limits = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the calls only read and write `limits`.
    unsafe {
        assert_eq!(libc::getrlimit(libc::RLIMIT_AS, &mut limits), 0);
        let page = libc::sysconf(libc::_SC_PAGESIZE) as u64;
        limits.rlim_cur = room.map_or(limits.rlim_max, |room| pages() * page + room);
        assert_eq!(libc::setrlimit(libc::RLIMIT_AS, &limits), 0);
    }
}

/// Runs `job` with more and more room until it works. It gets a new thread, which has no buffers.
fn squeeze(job: impl Fn() -> shen::Result<()> + Sync) {
    let squeezed = || {
        let mut refusals = 0;
        for room in (1..).map(|step: u64| (step << 18) + (step.pow(3) << 2)) {
            limit(Some(room));
            let outcome = job();
            limit(None);
            let Err(error) = outcome else { break };
            assert_eq!(error.kind(), ErrorKind::Memory, "{error}");
            refusals += 1;
        }
        assert!(refusals > 0);
    };
    std::thread::scope(|scope| scope.spawn(squeezed).join().unwrap());
}

fn space(sizes: &[usize], boundary: Boundary) -> Space {
    let basis = |&n: &usize| {
        let mut spec = BasisSpec::new(Family::Chebyshev, n);
        spec.boundary = boundary.clone();
        Basis::new(&spec).unwrap()
    };
    let bases: Vec<_> = sizes.iter().map(basis).collect();
    Space::new(&Communicator::serial(), &bases, &Default::default()).unwrap()
}

#[test]
fn dense_work_is_refused_or_done() {
    // Without this, each thread has address space in reserve, which the limit would not see.
    #[cfg(target_env = "gnu")]
    if std::env::var_os("MALLOC_ARENA_MAX").is_none() {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        return assert!(again.env("MALLOC_ARENA_MAX", "1").status().unwrap().success());
    }
    let (line, plain) = (space(&[200], Boundary::Dirichlet), FormOptions::default());
    let problem =
        Eigenproblem::new(&line, "inner(v, div(grad(u)))", "inner(v, u)", &plain).unwrap();
    squeeze(|| {
        let mut lowest = [Complex64::ZERO];
        problem.solve(&[], EigenOrder::default(), (&mut lowest[..]).into(), None)?;
        assert!((lowest[0] + std::f64::consts::FRAC_PI_2.powi(2)).norm() < 1e-11);
        Ok(())
    });
    let plate = space(&[12, 200], Boundary::Clamped);
    squeeze(|| Solver::biharmonic(&plate, 1.0, 0.0, 0.0).map(drop));
    // A smooth profile would give a band.
    let rough: Vec<_> = (0..200).map(|point| f64::from(2 + point % 3)).collect();
    let profile = plain.profile("f", "x", &rough);
    squeeze(|| Solver::new(&line, "inner(v, f*u)", &profile).map(drop));
}
