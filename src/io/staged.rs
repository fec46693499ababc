//! Replacing a file at once: the new one is written beside it, and then takes its name.

use std::fs::{self, File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::pencil::sync_and_close;

/// The longest chain of links that is followed, as in Linux.
const MAX_LINKS: usize = 40;

/// A new file, which is removed unless it is committed.
pub(super) struct Staged {
    pub path: PathBuf,
    target: PathBuf,
    committed: bool,
}

impl Staged {
    /// A file that is to become `target`, or the file that `target` links to. It holds what `fill`
    /// writes, and is closed.
    pub fn new(target: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<Self> {
        let target = follow_links(target)?;
        let old = fs::metadata(&target).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("it exists, and is not a regular file"));
        }
        let folder = target.parent().unwrap_or(&target);
        if !folder.is_dir() {
            return Err(io::Error::other(format!("there is no folder {folder:?}")));
        }
        let (file, path) = loop {
            let path = folder.join(new_name());
            match OpenOptions::new().write(true).create_new(true).open(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                opened => break (opened?, path),
            }
        };
        let staged = Self { path, target, committed: false };
        fill(&file)?;
        sync_and_close(file).map(|()| staged)
    }

    /// Puts the file in its place, with the permissions of the one that it replaces.
    pub fn commit(mut self) -> io::Result<()> {
        if let Ok(old) = fs::metadata(&self.target) {
            // Some file systems have no permissions.
            let _ = fs::set_permissions(&self.path, old.permissions());
        }
        fs::rename(&self.path, &self.target)?;
        self.committed = true;
        // Syncing the folder makes the new name last. Not every file system can.
        let _ = self.target.parent().map(|folder| File::open(folder)?.sync_all());
        Ok(())
    }

    /// Commits a small `companion`, and then this file. If that fails, the companion's old contents
    /// are put back, so that the two still belong together.
    pub fn commit_with(self, companion: Self) -> io::Result<()> {
        let (target, old) = (companion.target.clone(), fs::read(&companion.target));
        companion.commit()?;
        self.commit().inspect_err(|_| {
            // The failure that led here is the one to report.
            let _ = match old {
                Ok(bytes) => fs::write(target, bytes),
                Err(_) => fs::remove_file(target),
            };
        })
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if !self.committed {
            // The failure that led here is the one to report.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The absolute path at the end of any links from `path`, where there need not be a file yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MAX_LINKS {
        let Ok(next) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(next);
    }
    Err(io::Error::from_raw_os_error(libc::ELOOP))
}

/// A name that no process has used. Another node may still have an earlier name in its cache, for
/// the file that is now the last output.
fn new_name() -> String {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let random = RandomState::new().hash_one(std::time::SystemTime::now());
    format!(".shen-{}-{}-{random:016x}.part", std::process::id(), COUNT.fetch_add(1, Relaxed))
}

/// Makes a new file `len` bytes long. Where the file system can, it sets that much disk aside, so
/// that a full disk shows before any data is written.
pub(super) fn allocate(file: &File, len: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(file);
        // SAFETY: the descriptor is open.
        if unsafe { libc::fallocate(descriptor, 0, 0, len as libc::off_t) } == 0 {
            return Ok(());
        }
        let error = io::Error::last_os_error();
        let failures = [libc::ENOSPC, libc::EDQUOT, libc::EFBIG, libc::EIO];
        if error.raw_os_error().is_some_and(|code| failures.contains(&code)) {
            return Err(error);
        }
    }
    file.set_len(len)
}
