//! The frame of every export: it stops panics, records the message and gives the status.

use std::cell::Cell;
use std::ffi::c_char;
use std::sync::Once;

use super::environment::without_traps;
use super::list::with_lists;
use super::registry::{Handle, Kind};
use super::status::{SHEN_OK, shen_status};
use super::value::Coded;
use crate::array::{MAX_RANK, Region};
use crate::error::{Error, Result, catch_panic};
use crate::pencil::Communicator;

/// The bytes of a message that are kept, with its closing zero.
const MESSAGE_SIZE: usize = 2048;

thread_local! {
    // An array has no destructor, so the message stays readable while a thread or the process ends.
    static MESSAGE: Cell<[u8; MESSAGE_SIZE]> = const { Cell::new([0; MESSAGE_SIZE]) };
    static INSIDE_CALL: Cell<bool> = const { Cell::new(false) };
    /// The axes along which this rank holds nothing, in the collective call that is running.
    static EMPTY_AXES: Cell<[bool; MAX_RANK]> = const { Cell::new([false; MAX_RANK]) };
    static REFUSAL: Cell<Option<Error>> = const { Cell::new(None) };
}

/// An object whose calls are collective.
pub(super) trait Collective {
    /// Takes this rank's part in a call that it cannot make, and gives the error that all get.
    fn refuse(&self, error: Error) -> Error;

    /// This rank's block on each side.
    fn blocks(&self) -> [&Region; 2];
}

/// Whether a collective call is running in which this rank's block is empty along `axis`.
pub(super) fn is_empty_along(axis: usize) -> bool {
    EMPTY_AXES.get()[axis]
}

/// Runs an export that involves no other rank.
pub(super) fn local<F: FnOnce() -> Result<()>>(body: F) -> shen_status {
    frame::<F>(|| take_refusal().and_then(|()| body()))
}

/// Runs an export that all ranks of `handle` call. `body` converts the arguments, and then wraps
/// the library's result in `Ok`. An outer error thus means that this rank never reached the ranks'
/// agreement, which is then met here.
pub(super) fn collective<K, F>(handle: Handle<K>, body: F) -> shen_status
where
    K: Kind<Object: Collective>,
    F: FnOnce(&K::Object) -> Result<Result<()>>,
{
    collective_of(|| Ok(handle), body)
}

/// As [`collective`], for a handle that has to be read from a list.
pub(super) fn collective_of<K, F>(
    handle: impl FnOnce() -> Result<Handle<K>>,
    body: F,
) -> shen_status
where
    K: Kind<Object: Collective>,
    F: FnOnce(&K::Object) -> Result<Result<()>>,
{
    frame::<F>(|| {
        let refusal = take_refusal();
        let object = handle().and_then(|handle| handle.get(K::NAME));
        let object = object.map_err(|error| refusal.clone().err().unwrap_or(error))?;
        let blocks = object.blocks();
        EMPTY_AXES.set(std::array::from_fn(|d| blocks.iter().any(|block| block.count[d] == 0)));
        refusal.and_then(|()| body(&object)).unwrap_or_else(|error| Err(object.refuse(error)))
    })
}

/// As [`collective`], over the communicator with a Fortran handle.
pub(super) fn collective_over<F>(comm: i32, body: F) -> shen_status
where
    F: FnOnce(&Communicator) -> Result<Result<()>>,
{
    frame::<F>(|| {
        let refusal = take_refusal();
        let comm = Communicator::from_fortran(comm)?;
        refusal.and_then(|()| body(&comm)).unwrap_or_else(|error| comm.agree(0, Err(error)))
    })
}

/// `F` is a closure written in the export, so its type's path holds the export's name.
fn frame<F>(body: impl FnOnce() -> Result<()>) -> shen_status {
    silence_panics();
    let (was_inside, empty_axes) = (INSIDE_CALL.replace(true), EMPTY_AXES.take());
    let result = with_lists(|| without_traps(|| catch_panic(body)));
    INSIDE_CALL.set(was_inside);
    EMPTY_AXES.set(empty_axes);
    result.map_or_else(|error| report(std::any::type_name::<F>(), &error), |()| SHEN_OK)
}

#[cold]
fn report(path: &str, error: &Error) -> shen_status {
    let export = path.split("::").find(|word| word.starts_with("shen_")).unwrap_or("shen");
    let mut text = error.to_string().replace('\0', " ");
    // A binding's refusal may name a call of its own.
    if !text.starts_with("shen_") {
        text = format!("{}: {text}", export.trim_end_matches("_fint"));
    }
    let len = (0..MESSAGE_SIZE.min(text.len() + 1)).rfind(|&len| text.is_char_boundary(len));
    let (len, mut message) = (len.unwrap_or(0), [0; MESSAGE_SIZE]);
    message[..len].copy_from_slice(&text.as_bytes()[..len]);
    MESSAGE.set(message);
    error.kind().encode()
}

/// Keeps the library's panics off the terminal. Those of other Rust code that is linked with it
/// print as before.
fn silence_panics() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let previous = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            if !INSIDE_CALL.get() && !crate::strip::Threads::is_worker() {
                previous(info);
            }
        }));
    });
}

pub(super) fn message() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

/// Makes this thread's next export fail, unless an earlier refusal already does.
pub(super) fn refuse_next(error: Error) {
    // A thread that is ending makes no further call.
    let _ = REFUSAL.try_with(|refusal| refusal.set(refusal.take().or(Some(error))));
}

fn take_refusal() -> Result<()> {
    REFUSAL.try_with(Cell::take).ok().flatten().map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;
    use crate::capi::status::SHEN_ERROR_INTERNAL;

    #[test]
    fn a_panic_becomes_a_status_and_a_long_message_is_cut_between_characters() {
        fn shen_faulty() -> shen_status {
            local(|| panic!("{}", "é".repeat(MESSAGE_SIZE)))
        }
        assert_eq!(shen_faulty(), SHEN_ERROR_INTERNAL);
        let bytes = MESSAGE.get();
        let text = CStr::from_bytes_until_nul(&bytes).unwrap().to_str().unwrap();
        assert!(text.starts_with("shen_faulty: internal fault: éé"), "{text}");
        assert!(text.len() >= MESSAGE_SIZE - 2);
    }
}
