//! Room for the views of a call's lists. A thread keeps it, so a repeated call allocates nothing.

use std::cell::{Cell, RefCell};

use crate::array::ViewMut;
use crate::error::{Result, out_of_memory};

thread_local! {
    /// A stack, as a caller's routine may make further calls.
    static LISTS: RefCell<Vec<Vec<ViewMut<'static>>>> = const { RefCell::new(Vec::new()) };
    /// How many of them are in use.
    static IN_USE: Cell<usize> = const { Cell::new(0) };
}

/// Runs an export, and then frees the lists that it made.
pub(super) fn with_lists<R>(body: impl FnOnce() -> R) -> R {
    let before = IN_USE.get();
    let result = body();
    IN_USE.set(before);
    result
}

/// The list of `count` views, which lasts until the present export returns.
pub(super) fn keep<'a>(
    count: usize,
    view: impl Fn(usize) -> Result<ViewMut<'static>>,
) -> Result<ViewMut<'a>> {
    LISTS.with_borrow_mut(|lists| {
        let next = IN_USE.replace(IN_USE.get() + 1);
        lists.resize_with(lists.len().max(next + 1), Vec::new);
        let list = &mut lists[next];
        list.clear();
        list.try_reserve(count).map_err(|_| out_of_memory(count * size_of::<ViewMut>()))?;
        (0..count).try_for_each(|index| view(index).map(|view| list.push(view)))?;
        // SAFETY: the list's memory stays as it is while it counts as in use.
        ViewMut::list(unsafe { std::slice::from_raw_parts(list.as_ptr(), count) })
    })
}
