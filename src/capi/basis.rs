//! Bases
//!
//! A basis transforms all lines along one axis of an array. It needs no MPI, and any number of
//! threads may use it at once.

use super::array::shen_array;
use super::call::local;
use super::handle::shen_basis;
use super::pointer::{In, Out, Tagged};
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, codes, flag, index, size, within};
use crate::basis::MAX_CONDITIONS;
use crate::error::{Result, ensure};
use crate::{
    Basis, BasisSpec, Boundary, Condition, Family, Nyquist, Quadrature, Scaling, Side, Wall,
};

/// The two forms of a field.
pub type shen_side = i32;
/// Values at the points of the grid.
pub const SHEN_PHYSICAL: shen_side = 21;
/// Coefficients of the basis functions.
pub const SHEN_SPECTRAL: shen_side = 22;

codes!(Side: SHEN_PHYSICAL => Physical, SHEN_SPECTRAL => Spectral);

/// The functions that a basis is made of.
pub type shen_family = i32;
/// `exp(ikx)` for complex values, with the modes in FFT order.
pub const SHEN_FAMILY_FOURIER: shen_family = 31;
/// `exp(ikx)` for real values, with the modes from 0 to `n/2`.
pub const SHEN_FAMILY_FOURIER_REAL: shen_family = 32;
/// Chebyshev polynomials of the first kind.
pub const SHEN_FAMILY_CHEBYSHEV: shen_family = 33;
/// Legendre polynomials.
pub const SHEN_FAMILY_LEGENDRE: shen_family = 34;
/// No functions: values pass through transforms as they are.
pub const SHEN_FAMILY_UNTRANSFORMED: shen_family = 35;
/// `exp(ikx)` for complex values, with the modes in rising order from `-n/2`.
pub const SHEN_FAMILY_FOURIER_CENTRED: shen_family = 36;
/// Cosines, whose slope is zero at both walls. Slot `k` has `k` half waves.
pub const SHEN_FAMILY_COSINE: shen_family = 37;
/// Sines, which are zero at both walls, with the points and slots of the cosines. Slot 0 is unused.
pub const SHEN_FAMILY_SINE: shen_family = 38;
/// FFTW's `REDFT00`: cosines at the nodes, both walls included.
pub const SHEN_FAMILY_REDFT00: shen_family = 201;
/// FFTW's `REDFT10`: cosines at the centres of cells.
pub const SHEN_FAMILY_REDFT10: shen_family = 202;
/// FFTW's `REDFT01`: cosines that are zero at the upper wall, at all other nodes.
pub const SHEN_FAMILY_REDFT01: shen_family = 203;
/// FFTW's `REDFT11`: the same functions at the centres of cells.
pub const SHEN_FAMILY_REDFT11: shen_family = 204;
/// FFTW's `RODFT00`: sines at the nodes between the walls.
pub const SHEN_FAMILY_RODFT00: shen_family = 205;
/// FFTW's `RODFT10`: sines at the centres of cells.
pub const SHEN_FAMILY_RODFT10: shen_family = 206;
/// FFTW's `RODFT01`: sines that are flat at the upper wall, at all nodes but the lower wall.
pub const SHEN_FAMILY_RODFT01: shen_family = 207;
/// FFTW's `RODFT11`: the same functions at the centres of cells.
pub const SHEN_FAMILY_RODFT11: shen_family = 208;

codes! { Family:
    SHEN_FAMILY_FOURIER => Fourier,
    SHEN_FAMILY_FOURIER_REAL => FourierReal,
    SHEN_FAMILY_CHEBYSHEV => Chebyshev,
    SHEN_FAMILY_LEGENDRE => Legendre,
    SHEN_FAMILY_UNTRANSFORMED => Untransformed,
    SHEN_FAMILY_FOURIER_CENTRED => FourierCentred,
    SHEN_FAMILY_COSINE => Cosine,
    SHEN_FAMILY_SINE => Sine,
    SHEN_FAMILY_REDFT00 => Redft00,
    SHEN_FAMILY_REDFT10 => Redft10,
    SHEN_FAMILY_REDFT01 => Redft01,
    SHEN_FAMILY_REDFT11 => Redft11,
    SHEN_FAMILY_RODFT00 => Rodft00,
    SHEN_FAMILY_RODFT10 => Rodft10,
    SHEN_FAMILY_RODFT01 => Rodft01,
    SHEN_FAMILY_RODFT11 => Rodft11,
}

/// The points of a polynomial, cosine or sine basis.
pub type shen_quadrature = i32;
/// Gauss points, or the centres of equal cells, which exclude the walls.
pub const SHEN_QUADRATURE_GAUSS: shen_quadrature = 0;
/// Gauss-Lobatto points, or the nodes between equal cells, which include them.
pub const SHEN_QUADRATURE_LOBATTO: shen_quadrature = 41;

codes!(Quadrature: SHEN_QUADRATURE_GAUSS => Gauss, SHEN_QUADRATURE_LOBATTO => Lobatto);

/// The usual conditions of a polynomial basis on `[a, b]`, in the order of their wall values.
pub type shen_boundary = i32;
/// The plain polynomials, unless `conditions` are given.
pub const SHEN_BOUNDARY_NONE: shen_boundary = 0;
/// `u(a), u(b)`.
pub const SHEN_BOUNDARY_DIRICHLET: shen_boundary = 51;
/// `u'(a), u'(b)`.
pub const SHEN_BOUNDARY_NEUMANN: shen_boundary = 52;
/// `u(a), u'(a), u(b), u'(b)`.
pub const SHEN_BOUNDARY_CLAMPED: shen_boundary = 53;

codes! { Boundary:
    SHEN_BOUNDARY_NONE => None,
    SHEN_BOUNDARY_DIRICHLET => Dirichlet,
    SHEN_BOUNDARY_NEUMANN => Neumann,
    SHEN_BOUNDARY_CLAMPED => Clamped,
}

/// An end of the interval `[a, b]`.
pub type shen_wall = i32;
/// At `a`.
pub const SHEN_WALL_LOWER: shen_wall = 61;
/// At `b`.
pub const SHEN_WALL_UPPER: shen_wall = 62;

codes!(Wall: SHEN_WALL_LOWER => Lower, SHEN_WALL_UPPER => Upper);

/// Where the factor `1/n` of a Fourier transform goes.
pub type shen_scaling = i32;
/// In the forward transform, so that coefficients are amplitudes.
pub const SHEN_SCALING_FORWARD: shen_scaling = 0;
/// In the backward transform.
pub const SHEN_SCALING_BACKWARD: shen_scaling = 71;
/// Its square root in each.
pub const SHEN_SCALING_SYMMETRIC: shen_scaling = 72;
/// In neither, as in FFTW.
pub const SHEN_SCALING_NONE: shen_scaling = 73;

codes! { Scaling:
    SHEN_SCALING_FORWARD => Forward,
    SHEN_SCALING_BACKWARD => Backward,
    SHEN_SCALING_SYMMETRIC => Symmetric,
    SHEN_SCALING_NONE => None,
}

/// What becomes of mode `n/2` of an even Fourier axis.
pub type shen_nyquist = i32;
/// It is stored and used.
pub const SHEN_NYQUIST_KEEP: shen_nyquist = 0;
/// It is stored, but ignored on input and zero on output.
pub const SHEN_NYQUIST_ZERO: shen_nyquist = 81;
/// It is not stored.
pub const SHEN_NYQUIST_OMIT: shen_nyquist = 82;

codes!(Nyquist: SHEN_NYQUIST_KEEP => Keep, SHEN_NYQUIST_ZERO => Zero, SHEN_NYQUIST_OMIT => Omit);

/// A linear condition at one wall.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_condition {
    /// Where it holds.
    pub wall: shen_wall,
    /// The factors of `u, u', u'', u'''`, with derivatives along the coordinate.
    pub weights: [f64; 4],
}

/// The description of a basis. Only `family` and `n` are needed: zero is every other default.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_basis_spec {
    /// `sizeof(shen_basis_spec)`.
    pub struct_size: i64,
    /// The number of stored modes, counting both signs of a real Fourier axis.
    pub n: i64,
    /// The functions.
    pub family: shen_family,
    /// The conditions of a polynomial basis.
    pub boundary: shen_boundary,
    /// The points of a polynomial, cosine or sine basis.
    pub quadrature: shen_quadrature,
    /// 1 says that `domain` is set. That is needed only if both of its ends could be zero.
    pub has_domain: i32,
    /// The interval. By default `[0, 2 pi]` for Fourier, `[0, pi]` for cosines and sines, `[-1, 1]`
    /// for polynomials, else `[0, n]`.
    pub domain: [f64; 2],
    /// The number of `conditions`. The others must be zero.
    pub condition_count: i32,
    /// The number of `wall_values`: one for each condition, or 0 for homogeneous conditions. The
    /// others must be zero.
    pub wall_value_count: i32,
    /// Any linear conditions, in place of `boundary`, in the order of their wall values.
    pub conditions: [shen_condition; 4],
    /// The wall values that are used where a call is given none. With these, the last slots of a
    /// spectral line hold its wall values; without, those slots are ignored.
    pub wall_values: [f64; 4],
    /// The size of the grid, if it is larger than `n`.
    pub points: i64,
    /// The number of modes in use, if it is less than `n`. The others are taken as zero.
    pub retained: i64,
    /// Where a Fourier, cosine or sine transform scales.
    pub scaling: shen_scaling,
    /// What becomes of the highest mode of an even Fourier axis.
    pub nyquist: shen_nyquist,
    /// 1 if a plain Chebyshev series is `a0/2 + a1 T1 + ...`.
    pub doubled_zeroth: i32,
    /// Must be 0.
    pub reserved: i32,
}

// SAFETY: the struct starts with its size, and holds only numbers.
unsafe impl Tagged for shen_basis_spec {}

impl shen_basis_spec {
    fn decode(&self) -> Result<BasisSpec> {
        let set = |name, value: i64| size(name, value).map(|value| (value > 0).then_some(value));
        let values = within("wall_value_count", self.wall_value_count, 0..=MAX_CONDITIONS)?;
        ensure!(
            self.wall_values[values..].iter().all(|&value| value == 0.0),
            Argument,
            "wall_value_count is {values}, but more wall_values are set"
        );
        let has_domain = flag("has_domain", self.has_domain)? || self.domain != [0.0; 2];
        within("reserved", self.reserved, 0..=0)?;
        Ok(BasisSpec {
            family: Family::decode("family", self.family)?,
            n: size("n", self.n)?,
            quadrature: Quadrature::decode("quadrature", self.quadrature)?,
            boundary: self.decode_boundary()?,
            domain: has_domain.then_some(self.domain),
            wall_values: (values > 0).then(|| self.wall_values[..values].to_vec()),
            points: set("points", self.points)?,
            retained: set("retained", self.retained)?,
            scaling: Scaling::decode("scaling", self.scaling)?,
            nyquist: Nyquist::decode("nyquist", self.nyquist)?,
            doubled_zeroth: flag("doubled_zeroth", self.doubled_zeroth)?,
        })
    }

    fn decode_boundary(&self) -> Result<Boundary> {
        let named = Boundary::decode("boundary", self.boundary)?;
        let count = within("the number of conditions", self.condition_count, 0..=MAX_CONDITIONS)?;
        ensure!(
            self.conditions[count..].iter().all(|it| it.wall == 0 && it.weights == [0.0; 4]),
            Argument,
            "condition_count is {count}, but more conditions are set"
        );
        if count == 0 {
            return Ok(named);
        }
        ensure!(named == Boundary::None, Argument, "boundary and conditions are both given");
        let condition = |&shen_condition { wall, weights }| {
            Ok(Condition { wall: Wall::decode("the wall of a condition", wall)?, weights })
        };
        self.conditions[..count]
            .iter()
            .map(condition)
            .collect::<Result<_>>()
            .map(Boundary::Conditions)
    }

    fn encode(spec: &BasisSpec) -> Self {
        let mut encoded = Self {
            n: spec.n as i64,
            family: spec.family.encode(),
            boundary: spec.boundary.encode(),
            quadrature: spec.quadrature.encode(),
            has_domain: 1,
            domain: spec.interval(),
            points: spec.points.unwrap_or(0) as i64,
            retained: spec.retained.unwrap_or(0) as i64,
            scaling: spec.scaling.encode(),
            nyquist: spec.nyquist.encode(),
            doubled_zeroth: spec.doubled_zeroth.into(),
            ..Self::zeroed()
        };
        if let Boundary::Conditions(conditions) = &spec.boundary {
            encoded.condition_count = conditions.len() as i32;
            for (to, from) in encoded.conditions.iter_mut().zip(conditions) {
                *to = shen_condition { wall: from.wall.encode(), weights: from.weights };
            }
        }
        if let Some(values) = &spec.wall_values {
            encoded.wall_value_count = values.len() as i32;
            encoded.wall_values[..values.len()].copy_from_slice(values);
        }
        encoded
    }
}

/// Lends numbers that an object owns.
pub(super) fn lend(list: &[f64], values: Out<*const f64>, count: Out<i64>) -> Result<()> {
    values.put("values", list.as_ptr()).map(|()| count.offer(list.len() as i64))
}

/// Plans the basis that `spec` describes.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_create(
    spec: In<shen_basis_spec>,
    created: Out<Handle<shen_basis>>,
) -> shen_status {
    local(|| created.slot("created")?.issue(Basis::new(&spec.read("spec")?.decode()?)))
}

/// Releases the handle.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_destroy(basis: Handle<shen_basis>) -> shen_status {
    local(|| basis.destroy())
}

/// Fills in the description of the basis. Set `spec->struct_size` first.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_describe(
    basis: Handle<shen_basis>,
    spec: Out<shen_basis_spec>,
) -> shen_status {
    local(|| spec.put_known("spec", shen_basis_spec::encode(basis.get("basis")?.spec())))
}

/// The length of a line on one side.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_size(
    basis: Handle<shen_basis>,
    side: shen_side,
    size: Out<i64>,
) -> shen_status {
    local(|| match Side::decode("side", side)? {
        Side::Physical => size.put("size", basis.get("basis")?.physical_len() as i64),
        Side::Spectral => size.put("size", basis.get("basis")?.spectral_len() as i64),
    })
}

/// The number of free functions, which is the size of the basis's matrices.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_dimension(
    basis: Handle<shen_basis>,
    dimension: Out<i64>,
) -> shen_status {
    local(|| dimension.put("dimension", basis.get("basis")?.dimension() as i64))
}

/// The grid. Polynomial points run from the upper wall to the lower. The numbers belong to the
/// handle and last as long as it does. `count` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_points(
    basis: Handle<shen_basis>,
    values: Out<*const f64>,
    count: Out<i64>,
) -> shen_status {
    local(|| lend(basis.get("basis")?.points(), values, count))
}

/// The weight of each point in an inner product, lent as in `shen_basis_points`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_weights(
    basis: Handle<shen_basis>,
    values: Out<*const f64>,
    count: Out<i64>,
) -> shen_status {
    local(|| lend(basis.get("basis")?.weights(), values, count))
}

/// The wavenumber of each stored Fourier mode, cosine or sine on the true interval, or the degree
/// of each polynomial, lent as in `shen_basis_points`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_wavenumbers(
    basis: Handle<shen_basis>,
    values: Out<*const f64>,
    count: Out<i64>,
) -> shen_status {
    local(|| lend(basis.get("basis")?.wavenumbers(), values, count))
}

/// The coefficients of the functions nearest to the values in `input`. `walls` has one element
/// along `axis` for each condition. An extent of 1 serves all lines along that axis, and an array
/// with one axis serves every line. If it is null, the basis's own wall values are used.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_forward(
    basis: Handle<shen_basis>,
    axis: i32,
    input: In<shen_array>,
    walls: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        let (basis, axis, input) =
            (basis.get("basis")?, index("axis", axis)?, input.input("input")?);
        basis.forward(axis, input, walls.optional_input("walls")?, output.output("output")?)
    })
}

/// The inner products of `input` with each basis function. Wall values go to the last slots as in
/// `shen_basis_forward`, ready for a solver.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_inner(
    basis: Handle<shen_basis>,
    axis: i32,
    input: In<shen_array>,
    walls: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        let (basis, axis, input) =
            (basis.get("basis")?, index("axis", axis)?, input.input("input")?);
        basis.inner(axis, input, walls.optional_input("walls")?, output.output("output")?)
    })
}

/// The values on the grid of the series in `input`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_backward(
    basis: Handle<shen_basis>,
    axis: i32,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        let (basis, axis) = (basis.get("basis")?, index("axis", axis)?);
        basis.backward(axis, input.input("input")?, output.output("output")?)
    })
}

/// The same series in plain polynomials.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_to_plain(
    basis: Handle<shen_basis>,
    axis: i32,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        let (basis, axis) = (basis.get("basis")?, index("axis", axis)?);
        basis.to_plain(axis, input.input("input")?, output.output("output")?)
    })
}

/// A series of plain polynomials in this basis. A basis with wall values holds it exactly; a
/// homogeneous one takes the nearest function.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_from_plain(
    basis: Handle<shen_basis>,
    axis: i32,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        let (basis, axis) = (basis.get("basis")?, index("axis", axis)?);
        basis.from_plain(axis, input.input("input")?, output.output("output")?)
    })
}

/// The coefficients of a derivative, in a basis without conditions. An odd derivative of cosines
/// gives the coefficients of the sines with the same wavenumbers, and the other way round.
#[unsafe(no_mangle)]
pub extern "C" fn shen_basis_differentiate(
    basis: Handle<shen_basis>,
    axis: i32,
    order: i32,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        let (basis, axis, order) =
            (basis.get("basis")?, index("axis", axis)?, size("order", order)?);
        basis.differentiate(axis, order, input.input("input")?, output.output("output")?)
    })
}
