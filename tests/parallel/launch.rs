//! Runs a test on several ranks, by starting this program again under `mpirun`.

use std::process::Command;

use mpi_sys as ffi;
use shen::Communicator;

const CHILD: &str = "SHEN_TEST_RANKS";

/// Runs `body` on each rank, once for each of the rank `counts`. Call it once in a test, with
/// nothing before it.
pub fn on_ranks(counts: &[usize], body: impl Fn(&Communicator)) {
    if std::env::var_os(CHILD).is_some() {
        return run_rank(body);
    }
    let test = std::thread::current().name().expect("a test thread has the test's name").to_owned();
    for count in counts {
        let launcher = std::env::var("MPIEXEC").unwrap_or("mpirun".into());
        let output = Command::new("timeout")
            .args(["600", &launcher, "-n", &count.to_string()])
            .arg(std::env::current_exe().unwrap())
            .args([&test, "--exact", "--nocapture", "--include-ignored", "--test-threads=1"])
            .env(CHILD, count.to_string())
            .envs([
                ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
                ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
                ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
                ("OMPI_MCA_hwloc_base_binding_policy", "none"),
                ("OMPI_MCA_mpi_yield_when_idle", "1"),
                ("OMPI_MCA_pml", "ob1"),
                ("OMPI_MCA_btl", "self,vader"),
                ("OMPI_MCA_oob_tcp_if_include", "lo"),
                ("UCX_TLS", "self,sm"),
            ])
            .output()
            .expect("mpirun starts");
        let text = [output.stdout, output.stderr].map(|t| String::from_utf8_lossy(&t).into_owned());
        let finished = text[0].matches("rank finished").count();
        assert!(
            output.status.success() && finished == *count,
            "{finished} of {count} ranks finished ({}):\n{}",
            output.status,
            text.concat()
        );
        print!("{}", text[0]);
    }
}

fn run_rank(body: impl Fn(&Communicator)) {
    // A rank that panics must end the job, or the others would wait for it.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        report(info);
        std::process::exit(1);
    }));
    let (null, mut provided) = (std::ptr::null_mut(), 0);
    // SAFETY: MPI is started once, and finished on the same thread.
    unsafe {
        ffi::MPI_Init_thread(null, null.cast(), ffi::RSMPI_THREAD_FUNNELED, &mut provided);
        body(&Communicator::from_fortran(ffi::RSMPI_Comm_c2f(ffi::RSMPI_COMM_WORLD)).unwrap());
        ffi::MPI_Finalize();
    }
    println!("rank finished");
}

/// The ranks of the whole job that pass the same `colour`.
pub fn split(colour: usize) -> Communicator {
    regroup(colour, 1)
}

/// The ranks of the whole job, last first.
pub fn reversed() -> Communicator {
    regroup(0, -1)
}

fn regroup(colour: usize, direction: i32) -> Communicator {
    // SAFETY: MPI is running, and the new communicator is freed after it was duplicated.
    unsafe {
        let (mut part, mut rank) = (ffi::RSMPI_COMM_NULL, 0);
        ffi::MPI_Comm_rank(ffi::RSMPI_COMM_WORLD, &mut rank);
        ffi::MPI_Comm_split(ffi::RSMPI_COMM_WORLD, colour as i32, direction * rank, &mut part);
        let own = Communicator::from_fortran(ffi::RSMPI_Comm_c2f(part)).unwrap();
        ffi::MPI_Comm_free(&mut part);
        own
    }
}

/// Whether `holds` is true on some rank of the whole job.
pub fn on_any_rank(holds: bool) -> bool {
    let (own, mut any) = (i32::from(holds), 0);
    // SAFETY: MPI is running, and each buffer holds one integer.
    unsafe {
        let (from, to) = ((&raw const own).cast(), (&raw mut any).cast());
        ffi::MPI_Allreduce(from, to, 1, ffi::RSMPI_INT32_T, ffi::RSMPI_MAX, ffi::RSMPI_COMM_WORLD);
    }
    any == 1
}
