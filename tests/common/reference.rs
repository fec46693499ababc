//! Reading the values that shenfun computed.

use num_complex::Complex64;
use serde_json::Value;
use shen::{Basis, BasisSpec, Boundary, Family, Quadrature};

use super::direct::Field;

/// The cases of one file.
pub fn cases(name: &str) -> Vec<Value> {
    let path = format!("{}/tests/data/shenfun/{name}.jsonl", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    assert!(!text.is_empty());
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn array(value: &Value) -> Field {
    let list = |key: &str| value[key].as_array().into_iter().flatten().map(|x| x.as_f64().unwrap());
    let numbers = list("re").zip(list("im").chain(std::iter::repeat(0.0)));
    let shape: Vec<usize> = list("shape").map(|n| n as usize).collect();
    Field::from_shape_vec(shape, numbers.map(|(re, im)| Complex64::new(re, im)).collect()).unwrap()
}

pub fn basis_of(value: &Value) -> Basis {
    let family = match value["family"].as_str().unwrap() {
        "fourier" => Family::Fourier,
        "fourier_real" => Family::FourierReal,
        "chebyshev" => Family::Chebyshev,
        _ => Family::Legendre,
    };
    let mut spec = BasisSpec::new(family, value["n"].as_u64().unwrap() as usize);
    if value["quadrature"] == "lobatto" {
        spec.quadrature = Quadrature::Lobatto;
    }
    spec.boundary = match value["boundary"].as_str() {
        Some("dirichlet") => Boundary::Dirichlet,
        Some("neumann") => Boundary::Neumann,
        Some("clamped") => Boundary::Clamped,
        _ => Boundary::None,
    };
    Basis::new(&spec).unwrap()
}
