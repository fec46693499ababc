//! Small disturbances of a state: `λ M u = (L + dN/du) u`.
//!
//! `dN/du` has a term for each derivative of a field on a right side. Its coefficient is an
//! expression in the state, which becomes a profile along the wall axes.

use num_complex::Complex64;

use super::Problem;
use super::context::Context;
use super::model::{Model, Row};
use super::sampler::Sampler;
use crate::array::{Precision, View};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::form::{
    Algebra, Atom, By, Depends, Eigenproblem, FieldKind, Form, Function, Monomial, Sum, place,
};
use crate::space::Side;

/// The row and the function of each term of `dN/du`, and their coefficients.
type Variation = (Vec<(usize, Function)>, Vec<Sum>);

fn vary(context: &Context, algebra: &mut Algebra) -> Result<Variation> {
    let (mut places, mut coefficients) = (Vec::new(), Vec::new());
    for (index, row) in context.model.rows.iter().enumerate() {
        for function in algebra.atoms.functions_in(&row.right) {
            algebra.begin(true);
            let coefficient = algebra.derivative(&row.right, By::Function(function));
            coefficients.push(coefficient.map_err(|message| Error::new(ErrorKind::Form, message))?);
            places.push((index, function));
        }
    }
    let depends = algebra.atoms.depends_of(&coefficients);
    let periodic =
        (0..context.grid.rank()).filter(|&axis| !context.grid.wall_axes().contains(&axis));
    ensure!(
        !depends.meets(periodic.map(Depends::axis).fold(Depends::ARRAYS, |all, axis| all | axis)),
        Unsupported,
        "a field is multiplied by an array or by a function of a periodic coordinate, so the \
         disturbances are not single Fourier modes"
    );
    Ok((places, coefficients))
}

/// Checks that the fields in `coefficients` have only their mean modes, but for rounding.
fn check_parallel(
    context: &Context,
    algebra: &Algebra,
    coefficients: &[Sum],
    state: View,
) -> Result<()> {
    let Context { model, space, .. } = context;
    let (rank, start) = (space.rank(), space.region(Side::Spectral).start);
    // For each field, its largest coefficient and the largest that is not of the mean mode.
    let mut sizes = vec![[0.0f64; 2]; model.fields.len()];
    for (row, component) in model.rows.iter().zip(state.fields(rank)) {
        for index in component.indices() {
            let is_wave = |d: usize| {
                !space.wall_axes().contains(&d)
                    && space.basis(0, d).wavenumbers()[start[d] + index[d]] != 0.0
            };
            let (size, [all, waves]) =
                (component.get(&index[..rank]).norm(), &mut sizes[row.field]);
            *all = all.max(size);
            *waves = waves.max(if (0..rank).any(is_wave) { size } else { 0.0 });
        }
    }
    space.communicator().max(sizes.as_flattened_mut())?;
    let tolerance = if state.precision() == Precision::Single { 1e-4 } else { 1e-8 };
    for function in coefficients.iter().flat_map(|sum| algebra.atoms.functions_in(sum)) {
        let field = model.rows[function.component].field;
        ensure!(
            sizes[field][1] <= tolerance * sizes[field][0],
            Argument,
            "{} varies along a periodic axis; the state to linearise about may vary only along wall axes",
            model.fields[field].name
        );
    }
    Ok(())
}

/// The place of `values` among the `known` profiles, up to the sign that is given too.
fn profile_of(known: &mut Vec<Vec<f64>>, values: &[f64]) -> (usize, f64) {
    let sign = values.iter().find(|&&value| value != 0.0).map_or(1.0, |value| value.signum());
    (place(known, values.iter().map(|value| sign * value).collect()), sign)
}

/// The two parts of a complex field `A` have the modes of `A` and those of its conjugate. If all
/// fields are complex and no term has a conjugate, this leaves only the first kind.
fn drop_conjugate_modes(model: &Model, forms: &mut [Vec<Sum>; 2]) {
    // The terms of a row that act on one part, as if they acted on the real one.
    let acting_on = |row: &Sum, part: usize| {
        let terms = row.0.iter().filter_map(|(term, &number)| {
            let function = term.trial.filter(|function| function.component % 2 == part)?;
            let trial = Some(Function { component: function.component - part, ..function });
            Some((Monomial { trial, ..term.clone() }, number))
        });
        Sum(terms.filter(|(_, number)| *number != Complex64::ZERO).collect())
    };
    let commutes_with_i = |[re, im]: &[Sum; 2]| {
        acting_on(re, 0) == acting_on(im, 1) && acting_on(im, 0) == acting_on(re, 1).times(-1.0)
    };
    let has_one_basis = |[re, im]: &[Row; 2]| {
        let kinds = |row: &Row| {
            row.conditions.clone().map(|all| Vec::from_iter(all.into_iter().map(|one| one.0)))
        };
        kinds(re) == kinds(im)
    };
    if !(model.fields.iter().all(|field| field.kind == FieldKind::Complex)
        && model.rows.as_chunks().0.iter().all(has_one_basis)
        && forms.iter().all(|rows| rows.as_chunks().0.iter().all(commutes_with_i)))
    {
        return;
    }
    for [re, im] in forms.iter_mut().flat_map(|rows| rows.as_chunks_mut().0) {
        *re = acting_on(re, 0);
        for (term, number) in acting_on(&std::mem::take(im), 0).0 {
            *re.0.entry(term).or_default() += Complex64::I * number;
        }
    }
    // A mode of `A` alone has `imag(A) = -i real(A)`.
    let part = |component| Monomial {
        trial: Some(Function { component, ..Function::default() }),
        ..Monomial::default()
    };
    for (component, row) in forms[1].iter_mut().enumerate().skip(1).step_by(2) {
        row.0.extend([(part(component - 1), Complex64::I), (part(component), Complex64::ONE)]);
    }
}

impl Problem {
    /// The eigenproblem of small disturbances `exp(ikx + λt)` about `state`, which varies only along
    /// wall axes. It is for the present parameters, which it cannot change. Collective.
    pub fn linearise(&mut self, time: f64, state: View) -> Result<Eigenproblem> {
        let Self { context, samples, .. } = self;
        let mut algebra = context.model.language.algebra.clone();
        let (places, coefficients) =
            context.agree(("linearise", time.to_bits(), state.element()), || {
                ensure!(
                    !context.model.is_steady(),
                    Argument,
                    "no equation has dt, so the problem has no growth rates"
                );
                context.check_state(&state, time)?;
                context.check_coefficients()?;
                vary(context, &mut algebra)
            })?;
        context.check_finite(&state, format_args!("in the state to linearise about"))?;
        check_parallel(context, &algebra, &coefficients, state)?;
        let ([mass, mut linear], mut options) =
            (context.model.mass_and_linear(), context.model.parameters.options.clone());
        let mut profiles = Vec::new();
        if !coefficients.is_empty() {
            Sampler::new(context, &algebra.atoms, &coefficients)?
                .run(context, samples, time, state)?;
            let means = samples.average(context)?.rows::<f64>();
            for (&(row, function), values) in places.iter().zip(means.rows()) {
                let (values, name) = (values.to_vec(), &context.model.rows[row].name);
                ensure!(
                    values.iter().all(|value| value.is_finite()),
                    NotFinite,
                    "the right side for {name} has no finite derivative at this state"
                );
                let (mut term, mut number) =
                    (Monomial { trial: Some(function), ..Monomial::default() }, values[0]);
                if values.iter().any(|&value| value != number) {
                    let (place, sign) = profile_of(&mut profiles, &values);
                    let axes = context.model.wall_axes.iter().map(|(axis, _)| 1 << axis).sum();
                    let profile = Atom::Profile {
                        index: context.arrays.components() + place,
                        axes,
                        orders: [0; 8],
                    };
                    term.atoms.push(algebra.atoms.place_of(profile));
                    number = sign;
                }
                *linear[row].0.entry(term).or_default() += number;
            }
        }
        let axes =
            Vec::from_iter(context.model.wall_axes.iter().map(|(_, name)| &name[..])).join(",");
        for values in &profiles {
            options = options.profile("coefficient", &axes, values);
        }
        let mut forms = [mass, linear];
        drop_conjugate_modes(&context.model, &mut forms);
        let [mass, linear] = context.forms_with(forms, &algebra.atoms, &options)?;
        Eigenproblem::of_forms(&context.space, || {
            Ok([linear, mass].map(Form::with_fixed_parameters))
        })
    }
}
