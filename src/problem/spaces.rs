//! The bases that a problem's conditions and constraints call for.

use super::model::Model;
use crate::basis::{Basis, BasisSpec, Boundary, Family, Nyquist};
use crate::error::{Result, ensure};
use crate::form::FieldKind;
use crate::space::Space;

/// Checks that a problem can be posed on `grid`.
pub(super) fn check_grid(grid: &Space) -> Result<()> {
    ensure!(grid.parts().is_empty(), Argument, "the grid has components; expected a scalar space");
    for (basis, name) in grid.bases_of(0).iter().zip(grid.names()) {
        let spec = basis.spec();
        ensure!(
            spec.family.is_fourier() || spec.family.is_polynomial(),
            Unsupported,
            "axis {name} has the family {:?}; a problem takes Fourier, Chebyshev and Legendre axes",
            spec.family
        );
        ensure!(
            spec.boundary == Boundary::None
                && [spec.grid_len(), spec.retained_len()] == [spec.n; 2],
            Argument,
            "axis {name} has wall conditions, padding or dropped modes; expected a plain basis, as \
             the problem derives those"
        );
    }
    ensure!(
        grid.has_fourier() == grid.real_axis().is_some(),
        Argument,
        "all Fourier axes are complex; expected one real one, even for complex fields"
    );
    Ok(())
}

/// The plain basis with the points and the slots of `basis`. A derivative of the Nyquist mode is
/// not on the grid, so that mode is left out.
fn plain(basis: &Basis) -> BasisSpec {
    let BasisSpec { family, n, quadrature, domain, nyquist, .. } = *basis.spec();
    let keeps = family.is_fourier() && nyquist == Nyquist::Keep;
    let nyquist = if keeps { Nyquist::Zero } else { nyquist };
    BasisSpec { quadrature, domain, nyquist, ..BasisSpec::new(family, n) }
}

/// The basis of one component along one axis.
fn spec_of(model: &Model, component: usize, axis: usize, basis: &Basis) -> BasisSpec {
    let (row, mut spec) = (&model.rows[component], plain(basis));
    if model.fields[row.field].kind == FieldKind::Number {
        spec.retained = Some(1);
    } else if matches!(spec.family, Family::Chebyshev | Family::Legendre) {
        let conditions: Vec<_> =
            row.conditions[axis].iter().map(|(condition, _)| *condition).collect();
        spec.wall_values = row.has_wall_values(axis).then(|| vec![0.0; conditions.len()]);
        let mut named =
            [Boundary::None, Boundary::Dirichlet, Boundary::Neumann, Boundary::Clamped].into_iter();
        let named = named.find(|boundary| boundary.conditions() == conditions);
        spec.boundary = named.unwrap_or(Boundary::Conditions(conditions));
        let dropped = dropped_modes(model, component, axis);
        spec.retained = (dropped > 0).then(|| spec.n.saturating_sub(dropped));
    }
    spec
}

/// How many of the highest polynomials a component must do without.
///
/// A pressure has no conditions and is not in its own equation. It gets as many modes as the
/// velocity has free ones. With one wall axis, the divergence then would not see the last mode of
/// the velocity across the walls, so that goes too.
fn dropped_modes(model: &Model, component: usize, axis: usize) -> usize {
    let rows = &model.rows;
    let is_pressure = |c: usize| {
        rows[c].conditions[axis].is_empty()
            && !rows[c].has(c)
            && !rows[c].evolves()
            && model.fields[rows[c].field].kind != FieldKind::Number
    };
    if is_pressure(component) {
        return rows[component]
            .functions()
            .map(|f| rows[f.component].conditions[axis].len())
            .max()
            .unwrap_or(0);
    }
    let mut constrained =
        (0..rows.len()).filter(|&c| is_pressure(c)).flat_map(|c| rows[c].functions());
    let crosses = constrained.any(|f| f.component == component && f.orders[axis] == 1);
    usize::from(
        crosses && model.wall_axes.len() == 1 && rows[component].conditions[axis].len() == 2,
    )
}

/// The scalar space of plain bases, and the space of the state. Collective.
pub(super) fn derive(grid: &Space, model: &Model) -> Result<[Space; 2]> {
    let bases = |spec: &dyn Fn(usize, &Basis) -> BasisSpec| {
        let all =
            grid.bases_of(0).iter().enumerate().map(|(axis, basis)| Basis::new(&spec(axis, basis)));
        grid.derive(&grid.team().plan(|_| Ok((0, all.collect::<Result<Vec<_>>>()?)))?)
    };
    let mut parts = Vec::new();
    for field in &model.fields {
        let scalar = |component: usize| {
            let within = format!("the basis of {}", model.rows[component].name);
            bases(&|axis, basis| spec_of(model, component, axis, basis))
                .map_err(|error| error.within(within))
        };
        let components = field.components.clone().map(scalar).collect::<Result<Vec<_>>>()?;
        parts.push(Space::vector(&components.iter().collect::<Vec<_>>())?);
    }
    Ok([bases(&|_, basis| plain(basis))?, Space::mixed(&parts.iter().collect::<Vec<_>>())?])
}
