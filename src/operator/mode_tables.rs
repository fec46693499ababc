//! A form on a single Fourier axis, as `y_i = Σ_j c_ij x_j` with a table of numbers `c_ij`. A strip
//! would have that one line in one of its lanes, and leave the others idle.

use num_complex::Complex64;

use super::products::{Product, diagonal};
use crate::array::{Region, View, ViewMut};
use crate::error::Result;
use crate::pencil::Activity;
use crate::simd::Table;
use crate::space::{Side, Space};
use crate::strip::{Summand, sum_fields};

/// The products between one pair of components, and their sum in each of this rank's modes.
struct Entry {
    products: Vec<Product>,
    table: Table,
}

pub(super) struct ModeTables {
    space: Space,
    entries: Vec<Entry>,
}

impl ModeTables {
    /// The tables of `products` between spaces like `space`. They are zero until they are set.
    pub fn new(space: &Space, mut products: Vec<Product>) -> Result<Self> {
        let (len, key) = (space.region(Side::Spectral).len(), |p: &Product| (p.test, p.trial));
        products.sort_by_key(key);
        let entry = |products: &[Product]| {
            Ok(Entry { products: products.to_vec(), table: Table::from_fn(2 * len, |_| 0.0)? })
        };
        let entries = products.chunk_by(|a, b| key(a) == key(b)).map(entry);
        Ok(Self { space: space.clone(), entries: entries.collect::<Result<_>>()? })
    }

    pub fn set_scales(&mut self, scales: &[Complex64]) {
        let Region { start, count } = self.space.region(Side::Spectral);
        for Entry { products, table } in &mut self.entries {
            for k in 0..count[0] {
                let value = |p: &Product| scales[p.term] * p.unit * diagonal(p, 0)[start[0] + k];
                let Complex64 { re, im } = products.iter().map(value).sum();
                table.set(2 * k, re);
                table.set(2 * k + 1, im);
            }
        }
    }

    /// Maps checked arrays that are apart. Local.
    pub fn apply(&self, input: View, output: ViewMut) -> Result<()> {
        let team = self.space.team();
        let sum = |(field, output): (usize, ViewMut)| {
            let own = self.entries.iter().filter(|entry| entry.products[0].test == field);
            let summands = own.map(|Entry { products, table }| Summand {
                weight: 1.0,
                table: Some(table),
                array: input.field(1, products[0].trial),
            });
            sum_fields(&team.threads, &output.order(), summands, output)
        };
        team.timed(Activity::Operators, || output.fields(1).enumerate().try_for_each(sum))
    }
}
