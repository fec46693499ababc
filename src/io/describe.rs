//! A space as a file records it, and the check that a file belongs to a space.

use serde_json::{Value, json};

use super::record::{Axis, CENTRED, LEADING_DEGREES, LIFTING_DEGREES, Record, damaged};
use crate::basis::{
    Basis, BasisSpec, Condition, Family, Nyquist, Pivots, Quadrature, Scaling, Wall,
};
use crate::error::{Result, ensure};
use crate::space::{Side, Space};

/// What must be the same for values to mean the same.
const OF_VALUES: [&str; 4] = ["family", "quadrature", "points", "domain"];
/// What must be the same for coefficients to mean the same, at any resolution.
const OF_COEFFICIENTS: [&str; 6] =
    ["family", "domain", "conditions", "wall_slots", "scaling", "doubled_zeroth"];

const NYQUIST: [(Nyquist, &str); 3] =
    [(Nyquist::Keep, "keep"), (Nyquist::Zero, "zero"), (Nyquist::Omit, "omit")];

pub(super) fn record(space: &Space, side: Side, attributes: &[(String, Vec<f64>)]) -> Record {
    let axis = |basis: &Basis| {
        let mut axis = describe(basis.spec());
        if (side, basis.family()) == (Side::Spectral, Family::FourierCentred) {
            axis.insert(CENTRED.into(), json!(true));
        }
        if let (Side::Spectral, Some(basis)) = (side, basis.polynomial()) {
            let Pivots { leading, lifting } = basis.stencil().pivots();
            axis.extend((!leading.is_empty()).then(|| (LEADING_DEGREES.into(), json!(leading))));
            axis.extend((!lifting.is_empty()).then(|| (LIFTING_DEGREES.into(), json!(lifting))));
        }
        axis
    };
    let axes = |component| space.bases_of(component).iter().map(axis).collect();
    Record {
        spectral: side == Side::Spectral,
        names: space.names().to_vec(),
        bases: (0..space.components()).map(axes).collect(),
        attributes: attributes.to_vec(),
    }
}

fn describe(spec: &BasisSpec) -> Axis {
    let condition = |Condition { wall, weights }: &Condition| json!({"wall": if *wall == Wall::Lower { "lower" } else { "upper" }, "weights": weights});
    let family = match spec.family {
        Family::Fourier | Family::FourierCentred => "fourier",
        Family::FourierReal => "fourier_real",
        Family::Chebyshev => "chebyshev",
        Family::Legendre => "legendre",
        Family::Untransformed => "untransformed",
        Family::Cosine => "cosine",
        Family::Sine => "sine",
        Family::Redft00 => "redft00",
        Family::Redft10 => "redft10",
        Family::Redft01 => "redft01",
        Family::Redft11 => "redft11",
        Family::Rodft00 => "rodft00",
        Family::Rodft10 => "rodft10",
        Family::Rodft01 => "rodft01",
        Family::Rodft11 => "rodft11",
    };
    let quadrature = match spec.quadrature {
        Quadrature::Gauss => "gauss",
        Quadrature::Lobatto => "lobatto",
    };
    let scaling = match spec.scaling {
        Scaling::Forward => "forward",
        Scaling::Backward => "backward",
        Scaling::Symmetric => "symmetric",
        Scaling::None => "none",
    };
    let nyquist = NYQUIST.iter().find(|(choice, _)| *choice == spec.nyquist).map(|(_, name)| name);
    let entries = [
        ("family", json!(family)),
        ("n", json!(spec.n)),
        ("points", json!(spec.grid_len())),
        ("retained", json!(spec.retained_len())),
        ("domain", json!(spec.interval())),
        ("quadrature", json!(quadrature)),
        ("conditions", spec.boundary.conditions().iter().map(condition).collect()),
        ("wall_slots", json!(spec.wall_values.is_some())),
        ("scaling", json!(scaling)),
        ("nyquist", json!(nyquist)),
        ("doubled_zeroth", json!(spec.doubled_zeroth)),
    ];
    entries.into_iter().map(|(key, value)| (key.into(), value)).collect()
}

impl Record {
    /// The axes of one field.
    pub fn axes_of(&self, field: usize) -> &[Axis] {
        &self.bases[field.min(self.bases.len() - 1)]
    }

    /// Checks that each of the file's `fields` means the same in `space`.
    pub fn check(&self, space: &Space, side: Side, fields: usize) -> Result<()> {
        let [held, wanted] = [self.spectral, side == Side::Spectral]
            .map(|spectral| if spectral { "coefficients" } else { "values on a grid" });
        ensure!(held == wanted, File, "it holds {held}; expected {wanted}");
        let (held, wanted) = (self.names.join(", "), space.names().join(", "));
        ensure!(
            self.names.len() == space.rank() && held.eq_ignore_ascii_case(&wanted),
            File,
            "it has the axes {}; the space has {wanted}",
            held.escape_debug()
        );
        let keys = if self.spectral { &OF_COEFFICIENTS[..] } else { &OF_VALUES };
        for field in 0..fields.min(self.bases.len().max(space.components())) {
            let axes = self.axes_of(field).iter().zip(space.bases_of(field));
            for ((held, basis), name) in axes.zip(space.names()) {
                let wanted = describe(basis.spec());
                for &key in keys {
                    let (held, wanted) = (held.get(key).unwrap_or(&Value::Null), &wanted[key]);
                    ensure!(
                        means_same(held, wanted),
                        File,
                        "it belongs to another space: along {name}, its {key} is {held}, and the \
                         space's is {wanted} (field {field}, counting from 0)"
                    );
                }
            }
        }
        Ok(())
    }
}

/// Whether two entries are equal, but for the rounding of their numbers.
fn means_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| means_same(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            b.iter().all(|(key, b)| a.get(key).is_some_and(|a| means_same(a, b)))
        }
        _ => match a.as_f64().zip(b.as_f64()) {
            Some((a, b)) => (a - b).abs() <= 1e-14 * b.abs(),
            None => a == b,
        },
    }
}

/// The pivots of the stencil that a file's coefficients belong to.
pub(super) fn saved_pivots(held: &Axis) -> Result<Pivots> {
    let list = |key| held.get(key).cloned().unwrap_or(json!([]));
    Ok(Pivots {
        leading: serde_json::from_value(list(LEADING_DEGREES)).map_err(damaged)?,
        lifting: serde_json::from_value(list(LIFTING_DEGREES)).map_err(damaged)?,
    })
}

/// The basis that `own` was when the file was written: the same, but for its resolution and the
/// order of its modes. The file stores `stored` of its coefficients.
pub(super) fn saved_basis(own: &Basis, held: &Axis, stored: usize) -> Result<Basis> {
    let size =
        |key| held.get(key)?.as_u64().filter(|&n| n / 2 <= stored as u64).map(|n| n as usize);
    let nyquist = NYQUIST.iter().find(|(_, name)| held.get("nyquist") == Some(&json!(name)));
    let (Some(n), Some(retained), Some(&(nyquist, _))) = (size("n"), size("retained"), nyquist)
    else {
        return Err(damaged("the resolution of an axis is missing or too large"));
    };
    let mut spec = BasisSpec { n, nyquist, ..own.spec().clone() };
    if matches!(spec.family, Family::Fourier | Family::FourierCentred) {
        spec.family =
            if held.contains_key(CENTRED) { Family::FourierCentred } else { Family::Fourier };
    } else if matches!(spec.family, Family::Cosine | Family::Sine) {
        let on_nodes = held.get("quadrature") == Some(&json!("lobatto"));
        spec.quadrature = if on_nodes { Quadrature::Lobatto } else { Quadrature::Gauss };
    }
    let basis = if spec == *own.spec() && retained == spec.retained_len() {
        own.clone()
    } else {
        Basis::new(&BasisSpec { retained: Some(retained), points: None, ..spec })
            .map_err(damaged)?
    };
    if basis.spectral_len() != stored {
        return Err(damaged(format_args!("an axis of size {n} does not store {stored} modes")));
    }
    Ok(basis)
}
