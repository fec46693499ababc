//! Field files on several ranks.

use std::fs;

use shen::{ErrorKind, Family, Side, WriteOptions};

use crate::common::direct::Field;
use crate::common::fields::{assert_refused, local_shape, named_space};
use crate::common::files::*;
use crate::common::trials::basis;
use crate::launch::on_ranks;

#[test]
fn files_do_not_depend_on_the_ranks() {
    on_ranks(&[2, 3, 4], |comm| {
        let folder = folder("ranks", comm);
        (0..40).for_each(|seed| try_round_trip(seed, comm, &folder));
        (0..20).for_each(|seed| try_resizing(seed, comm, &folder));
        try_unused_modes(comm, &folder);
        try_large_field(comm, &folder);
        try_numpy_files(comm);
        try_ill_conditioned_files(comm);
    });
}

#[test]
fn failures_reach_every_rank() {
    on_ranks(&[3], |comm| try_file_failures(comm, &folder("failures", comm)));
}

#[test]
fn long_paths_work() {
    on_ranks(&[3], |comm| {
        let deep = folder("long", comm).join("d".repeat(255)).join("e".repeat(255));
        fs::create_dir_all(&deep).unwrap();
        (0..10).for_each(|seed| try_round_trip(seed, comm, &deep));
    });
}

/// Lets this process write files of up to `bytes`, which stands in for a disk that is full then.
fn limit_file_size(bytes: libc::rlim_t) {
    let limit = libc::rlimit { rlim_cur: bytes, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: both calls change only this process, which runs one test.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        assert_eq!(libc::setrlimit(libc::RLIMIT_FSIZE, &limit), 0);
    }
}

#[test]
fn a_full_disk_leaves_the_old_file() {
    on_ranks(&[1, 3], |comm| {
        let folder = folder("full", comm);
        let space = named_space(comm, "xy", &[256, 256].map(|n| basis(Family::Fourier, n, |_| {})));
        let ones = Field::ones(local_shape(&space, Side::Physical));
        // First the room cannot be claimed. Then it can, but the other ranks' own writes fail.
        for (name, spared) in [("all", None), ("others", Some(0))].into_iter().take(comm.size()) {
            let folder = folder.join(name);
            fs::create_dir_all(&folder).unwrap();
            let path = folder.join("old.npy");
            let write = |array: &Field| {
                space.write(&path, Side::Physical, array.into(), &WriteOptions::default())
            };
            let look = || {
                barrier(comm);
                let found = (fs::read(&path).unwrap(), fs::read_dir(&folder).unwrap().count());
                barrier(comm);
                found
            };
            write(&ones).unwrap();
            let old = look();
            limit_file_size(if spared == Some(comm.rank()) {
                libc::RLIM_INFINITY
            } else {
                100_000
            });
            assert_refused(write(&(&ones * 2.0)), ErrorKind::File, "File too large");
            limit_file_size(libc::RLIM_INFINITY);
            assert!(look() == old);
        }
    });
}
