//! Replacing a file at once: the new one is written beside it, and then takes its name.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// A new file, which is removed unless it is committed.
pub(super) struct Staged {
    pub file: File,
    pub path: PathBuf,
    target: PathBuf,
    committed: bool,
}

impl Staged {
    /// An empty file that is to become `target`, or the file that `target` links to.
    pub fn new(target: &Path) -> io::Result<Self> {
        let target = fs::canonicalize(target).or_else(|_| std::path::absolute(target))?;
        if fs::metadata(&target).is_ok_and(|old| !old.is_file()) {
            return Err(io::Error::other("it exists, and is not a regular file"));
        }
        let folder = target.parent().unwrap_or(&target);
        if !folder.is_dir() {
            return Err(io::Error::other(format!("there is no folder {folder:?}")));
        }
        let mut attempt = 0;
        loop {
            let path = folder.join(format!(".shen-{}-{attempt}.part", std::process::id()));
            match OpenOptions::new().write(true).create_new(true).open(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
                opened => return Ok(Self { file: opened?, path, target, committed: false }),
            }
        }
    }

    /// Puts the file in its place, with the permissions of the one that it replaces.
    pub fn commit(mut self) -> io::Result<()> {
        if let Ok(old) = fs::metadata(&self.target) {
            // Some file systems have no permissions.
            let _ = self.file.set_permissions(old.permissions());
        }
        self.file.sync_all()?;
        fs::rename(&self.path, &self.target)?;
        self.committed = true;
        // Syncing the folder makes the new name last. Not every file system can.
        let _ = self.target.parent().map(|folder| File::open(folder)?.sync_all());
        Ok(())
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
