//! The program `shen_run`, which runs a problem file. `docs/shen-run.md` describes both.
//!
//! The first rank reads the file and prints. All ranks take every other decision alike.

mod case;
mod checkpoint;
mod document;
mod march;
mod profiles;
mod simulation;

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use self::case::Case;
use self::document::Key;
use crate::error::{Result, ensure, error};
use crate::io::{on_first_rank, share};
use crate::pencil::{Communicator, signature};

const USAGE: &str = "\
Usage: shen_run FILE [--set KEY=VALUE]...

Runs the problem in a TOML file, alone or under mpirun, and prints its reports.

  --set KEY=VALUE   replaces a key of the file, as in --set axes.y.n=32
  --help            prints this text
  --version         prints the version

The keys are fields, equations, walls, [parameters], [axes], [define], [start], [run], [eigen],
[report], [profiles] and [checkpoint]. The manual's page shen-run.md describes them.
";

/// Runs the program on the ranks of the communicator with this Fortran handle, and gives its exit
/// status. The name keeps it out of the shared library, which exports only `shen_*`.
///
/// # Safety
/// `words` must point to `count` C strings.
#[unsafe(no_mangle)]
unsafe extern "C" fn run_problem_file(
    comm: i32,
    count: c_int,
    words: *const *const c_char,
) -> c_int {
    // SAFETY: as the caller promises.
    let word = |index| OsStr::from_bytes(unsafe { CStr::from_ptr(*words.add(index)) }.to_bytes());
    let words: Vec<_> = (0..count.max(0) as usize).map(word).collect();
    let comm = Communicator::from_fortran(comm);
    let is_first = comm.as_ref().map_or(true, |comm| comm.rank() == 0);
    let Err(error) = comm.and_then(|comm| run(&comm, &words)) else { return 0 };
    if is_first {
        note(format_args!("shen_run: {}", error.to_string().replace("on rank 0: ", "")));
    }
    1
}

fn run(comm: &Communicator, words: &[&OsStr]) -> Result<()> {
    let text = match comm.agree(signature(words), Request::new(words))? {
        Request::Print(text) => text,
        Request::Run { file, settings } => {
            let results = run_file(comm, file, &settings);
            results.map_err(|error| error.within(file.display()))?
        }
    };
    on_first_rank(comm, || {
        let mut output = std::io::stdout();
        let written = output.write_all(text.as_bytes()).and_then(|()| output.flush());
        written.map_err(|cause| error!(File, "cannot print the results: {cause}"))
    })
}

/// Gives the lines to print.
fn run_file(comm: &Communicator, file: &Path, settings: &[&str]) -> Result<String> {
    let bytes = share(comm, &on_first_rank(comm, || document::read(file))?)?;
    let case = document::parse(&bytes, settings).and_then(|table| Case::new(&Key::root(&table)));
    let results = simulation::run(comm, &comm.agree(0, case)?)?;
    Ok(results.iter().map(|(name, value)| format!("{name} = {value}\n")).collect())
}

/// What the command line asks for.
enum Request<'a> {
    Print(String),
    Run { file: &'a Path, settings: Vec<&'a str> },
}

impl<'a> Request<'a> {
    fn new(words: &[&'a OsStr]) -> Result<Self> {
        let (mut files, mut settings, mut words) = (Vec::new(), Vec::new(), words.iter().copied());
        while let Some(word) = words.next() {
            match word.to_str().filter(|word| word.starts_with('-')) {
                None => files.push(Path::new(word)),
                Some("--help" | "-h") => return Ok(Self::Print(USAGE.into())),
                Some("--version") => {
                    return Ok(Self::Print(format!("shen_run {}\n", env!("CARGO_PKG_VERSION"))));
                }
                Some("--set") => {
                    let setting = words.next().and_then(OsStr::to_str);
                    settings
                        .push(setting.ok_or_else(|| error!(Argument, "--set needs KEY=VALUE"))?);
                }
                Some(flag) => {
                    let unknown = || error!(Argument, "unknown flag {flag}; try --help");
                    settings.push(flag.strip_prefix("--set=").ok_or_else(unknown)?);
                }
            }
        }
        ensure!(!files.is_empty(), Argument, "no problem file is given; try --help");
        ensure!(files.len() == 1, Argument, "the files are {files:?}; expected one");
        Ok(Self::Run { file: files[0], settings })
    }
}

/// Writes a line to the standard error stream. A run is not given up if that is closed.
fn note(line: std::fmt::Arguments) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// A number with this many significant digits.
fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()) {
        Some(exponent @ -3..5) => {
            format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
        }
        _ => scientific,
    }
}
