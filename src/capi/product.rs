//! Products
//!
//! A product takes coefficients to the grid, hands the values to the caller's routine a block at a
//! time while they are in cache, and takes the results back to coefficients. No physical field is
//! stored.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;

use super::array::{shen_array, shen_element};
use super::call::{collective, local};
use super::handle::shen_space;
use super::pointer::{In, Out, Tagged, required};
use super::registry::Handle;
use super::routine::{Context, outcome};
use super::status::shen_status;
use super::value::{Coded, codes, index};
use crate::error::{Result, ensure, out_of_memory};
use crate::{MAX_AXES, Points, Projection};

/// The way from values to coefficients.
pub type shen_projection = i32;
/// As `shen_space_forward`.
pub const SHEN_PROJECTION_FORWARD: shen_projection = 111;
/// As `shen_space_inner`.
pub const SHEN_PROJECTION_INNER: shen_projection = 112;

codes!(Projection: SHEN_PROJECTION_FORWARD => Forward, SHEN_PROJECTION_INNER => Inner);

/// Some points of the grid, in an order of the library's choosing. Over one product, each point
/// comes once. Field `f` at point `i` is element `f * stride + i` of `input` or `output`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_points {
    /// `sizeof(shen_points)` in the library's version.
    pub struct_size: i64,
    /// The number of points, which is never 0.
    pub count: i64,
    /// The elements from one field to the next.
    pub stride: i64,
    /// The values of the input fields.
    pub input: *const c_void,
    /// Room for the values of the output fields, all of which must be written.
    pub output: *mut c_void,
    /// The number of input fields.
    pub inputs: i32,
    /// The number of output fields.
    pub outputs: i32,
    /// The type of the values.
    pub element: shen_element,
    /// Which of the space's threads this is. Calls with one number never run at once.
    pub thread: i32,
    /// The time of the state that a nonlinearity is evaluated for. In a plain product it is 0.
    pub time: f64,
    /// Which stage of a fused step this is. Outside a step it is 0.
    pub stage: i64,
}

// SAFETY: the struct starts with its size, and holds only numbers and raw pointers.
unsafe impl Tagged for shen_points {}

/// The caller's part of a product. It returns 0, or anything else to make the product fail.
pub type shen_product_routine =
    Option<extern "C" fn(points: *const shen_points, context: *mut c_void) -> i32>;

/// For each axis, the list that a routine was last lent.
type Lists<T> = RefCell<[Vec<T>; MAX_AXES]>;

thread_local! {
    /// The address of the struct that this thread's routine was given, and the points behind it.
    static RUNNING: Cell<(usize, *const ())> = const { Cell::new((0, std::ptr::null())) };
    static COORDINATES: Lists<f64> = Lists::default();
    static INDICES: Lists<i64> = Lists::default();
}

/// Runs `routine` on the C form of `points`.
fn hand_over(points: &Points, routine: impl FnOnce(&shen_points) -> i32) -> Result<()> {
    let block = shen_points {
        struct_size: shen_points::SIZE,
        count: points.count() as i64,
        stride: points.stride as i64,
        input: points.data[0].cast_const().cast(),
        output: points.data[1].cast(),
        inputs: points.fields[0] as i32,
        outputs: points.fields[1] as i32,
        element: points.element.encode(),
        thread: points.thread() as i32,
        time: points.time(),
        stage: points.stage() as i64,
    };
    let outer = RUNNING.replace(((&raw const block).addr(), std::ptr::from_ref(points).cast()));
    let code = routine(&block);
    RUNNING.set(outer);
    outcome(code)
}

/// The caller's `routine` with its `context`, as the library calls it.
pub(super) fn pointwise(
    routine: shen_product_routine,
    context: *mut c_void,
) -> Result<impl Fn(&mut Points) -> Result<()> + Sync> {
    let (routine, context) = (required("routine", routine)?, Context::new(context));
    Ok(move |points: &mut Points| hand_over(points, |block| routine(block, context.get())))
}

/// Runs `query` on the points behind the struct that the running routine was given.
fn with_points(given: In<shen_points>, query: impl FnOnce(&Points) -> Result<()>) -> Result<()> {
    let (address, points) = RUNNING.get();
    ensure!(
        address != 0 && address == given.address(),
        Argument,
        "points is not what a product has given to the routine that runs on this thread"
    );
    // SAFETY: `hand_over` holds a shared borrow of the points for as long as it records them.
    query(unsafe { &*points.cast::<Points>() })
}

/// Makes `list` hold `value(index)` for each point's index along `axis`.
fn refill<T: Copy + Default>(
    list: &mut Vec<T>,
    (points, axis): (&Points, usize),
    value: impl Fn(usize) -> T,
) -> Result<*const T> {
    let (len, more) = (points.count(), points.count().saturating_sub(list.len()));
    list.try_reserve(more).map_err(|_| out_of_memory(len * size_of::<T>()))?;
    list.resize(len, T::default());
    points.fill(axis, list, value);
    Ok(list.as_ptr())
}

/// Evaluates `routine` at every point of the grid of `space`, on the fields whose coefficients are
/// in `input`, and projects its results onto `target`, which has the same grid. `context` is passed
/// to the routine, which runs on all of the space's threads. A padded Fourier axis drops its
/// Nyquist mode.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_product(
    space: Handle<shen_space>,
    target: Handle<shen_space>,
    projection: shen_projection,
    routine: shen_product_routine,
    context: *mut c_void,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        let (target, projection) =
            (target.get("target")?, Projection::decode("projection", projection)?);
        let routine = pointwise(routine, context)?;
        Ok(space.product(
            &target,
            projection,
            &routine,
            input.input("input")?,
            output.output("output")?,
        ))
    })
}

/// In a product's routine, each point's coordinate along `axis`. The numbers last until the routine
/// returns.
#[unsafe(no_mangle)]
pub extern "C" fn shen_points_coordinates(
    points: In<shen_points>,
    axis: i32,
    values: Out<*const f64>,
) -> shen_status {
    local(|| {
        with_points(points, |points| {
            let axis = index("axis", axis)?;
            let grid = points.grid_along(axis)?;
            let list = COORDINATES
                .with_borrow_mut(|lists| refill(&mut lists[axis], (points, axis), |i| grid[i]));
            values.put("values", list?)
        })
    })
}

/// In a product's routine, each point's global index along `axis` of the product's grid. The
/// numbers last until the routine returns.
#[unsafe(no_mangle)]
pub extern "C" fn shen_points_indices(
    points: In<shen_points>,
    axis: i32,
    values: Out<*const i64>,
) -> shen_status {
    local(|| {
        with_points(points, |points| {
            let axis = index("axis", axis)?;
            points.grid_along(axis)?;
            let list = INDICES
                .with_borrow_mut(|lists| refill(&mut lists[axis], (points, axis), |i| i as i64));
            values.put("values", list?)
        })
    })
}
