//! A non-linear term as two texts and a pointwise routine.

use num_complex::Complex64;

use super::expanded::Form;
use super::options::{FormOptions, Setting};
use crate::array::{Index, View, ViewMut};
use crate::basis::{Basis, Nyquist, Padding};
use crate::error::{Result, ensure, error, reserved};
use crate::operator::{Evaluation, Expanded, TensorNonlinearity};
use crate::pencil::signature;
use crate::space::{MAX_COMPONENTS, Moment, Points, Side, Space};

/// The `N` of an equation, in three parts: *factors* that are linear in the state, a routine that
/// makes *results* from their values at each point of a padded grid, and *terms* that test the
/// results.
///
/// Factors and results are series of plain polynomials along each wall axis, with the modes of
/// the component that retains the most.
pub struct Nonlinearity {
    /// The factors and the terms.
    forms: [Form; 2],
    /// The plain spaces of the factors and of the results, and how many factors the routine sees.
    between: ([Space; 2], usize),
    /// The parameters that have a value for each of this rank's wall lines.
    by_mode: Vec<(String, Vec<Complex64>)>,
    pub(crate) tensor: TensorNonlinearity,
}

impl Nonlinearity {
    /// Plans a term for states of `space`, on the grid with this `padding` of each axis.
    /// Collective.
    ///
    /// `factors` are expressions in the state with commas between, such as `u, curl(u)`, and their
    /// number of components in all; for none, the text is ignored. `terms` are a bilinear form in
    /// the test function and the results `h1`, `h2` and so on, such as `inner(v, [h1, h2, h3])`,
    /// and the number of results. The trial names in `options` are those of the state.
    pub fn new(
        space: &Space,
        padding: &[Padding],
        (factors, factor_count): (&str, usize),
        (terms, result_count): (&str, usize),
        options: &FormOptions,
    ) -> Result<Self> {
        let [factors, terms] = space.team().plan(|_| {
            check_counts([factor_count, result_count])?;
            let setting = Setting::new(space, space)?;
            let text = if factor_count == 0 { "0" } else { factors };
            let factors = Form::linear(&setting, text, factor_count.max(1), options);
            let names: Vec<_> = (1..=result_count).map(|result| format!("h{result}")).collect();
            let scalars = vec![1; result_count];
            let setting = Setting { parts: [space.parts(), &scalars], ..setting };
            let terms = Form::bilinear(&setting, terms, &options.clone().trial_names(&names));
            let factors = factors.map_err(|error| error.within("the factors"))?;
            Ok((0, [factors, terms.map_err(|error| error.within("the terms"))?]))
        })?;
        Self::from_forms(space, padding, (factors, factor_count), (terms, result_count))
    }

    /// As [`Nonlinearity::new`], from forms and the numbers of factors and of results. The test
    /// component of a factor's term is that factor, and the trial component of one of the `terms`
    /// is a result. Profiles have the points of `space`. Collective.
    pub(crate) fn from_forms(
        space: &Space,
        padding: &[Padding],
        (factors, factor_count): (Form, usize),
        (terms, result_count): (Form, usize),
    ) -> Result<Self> {
        let (counts, forms) = ([factor_count, result_count], [factors, terms]);
        let bases = space.team().plan(|_| {
            check_counts(counts)?;
            let bases = (0..space.rank()).map(|axis| widest_plain_basis(space, axis));
            Ok((signature(counts), bases.collect::<Result<Vec<_>>>()?))
        })?;
        let plain = space.derive(&bases)?;
        let grid = plain.padded(padding)?;
        let factors = Space::mixed(&vec![&plain; factor_count.max(1)])?;
        let results = Space::mixed(&vec![&plain; result_count])?;
        let between = ([factors, results], factor_count);
        let tensor = space.team().plan(|_| {
            let tensor = tensor_of([space, &grid], &between, &forms)?;
            Ok((signature(forms.each_ref().map(|form| form.signature([space, &grid]))), tensor))
        })?;
        Ok(Self { forms, between, by_mode: Vec::new(), tensor })
    }

    /// The same term with `forms` whose profiles have other values. Local.
    fn with_forms(&self, forms: [Form; 2]) -> Result<Self> {
        let tensor = tensor_of([self.space(), self.grid()], &self.between, &forms)?;
        let (between, by_mode) = (self.between.clone(), self.by_mode.clone());
        let mut changed = Self { forms, between, by_mode, tensor };
        changed.update().map(|()| changed)
    }

    /// The scalar space of the padded grid, whose points the routine gets.
    pub(crate) fn grid(&self) -> &Space {
        self.tensor.grid()
    }

    pub(crate) fn space(&self) -> &Space {
        self.tensor.space()
    }

    /// Writes the inner products of `N` with each test function, with zeros in the wall slots.
    /// `output` may be the same array as the state in `input`. Collective.
    ///
    /// `routine` gets the values of the factors, and writes those of the results, as in
    /// [`Space::product`]. It finds `time` in its points.
    pub fn apply(
        &self,
        time: f64,
        input: View,
        routine: &(dyn Fn(&mut Points) -> Result<()> + Sync),
        output: ViewMut,
    ) -> Result<()> {
        let moment = Moment { time, stage: 0 };
        Evaluation { nonlinearity: &self.tensor, routine, moment }.apply(input, output)
    }

    /// Changes a parameter of the factors and the terms, without planning again. Local; all ranks
    /// must give the same value.
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Complex64>) -> Result<()> {
        let (old, value) = (self.parameter(name)?, value.into());
        if self.forms.iter().any(|form| form.reshapes(name, value)) {
            let [factors, terms] = self.forms.each_ref().map(|it| it.with_parameter(name, value));
            *self = self.with_forms([factors?, terms?])?;
            return Ok(());
        }
        let by_mode = self.take_by_mode(name);
        set(&mut self.forms, name, value).and_then(|()| self.update()).or_else(|error| {
            self.by_mode.extend(by_mode);
            set(&mut self.forms, name, old).and_then(|()| self.update()).and(Err(error))
        })
    }

    /// Gives a profile of the factors and the terms new `values`, as [`Solver::set_profile`] does.
    /// Collective.
    ///
    /// [`Solver::set_profile`]: crate::Solver::set_profile
    pub fn set_profile(&mut self, name: &str, values: View) -> Result<()> {
        let [factors, terms] = &self.forms;
        let forms = [factors.with_profile(name, values)?, terms.with_profile(name, values)?];
        let changed = self.with_forms(forms);
        *self = self.space().team().plan(|_| Ok((0, changed?)))?;
        Ok(())
    }

    /// Gives a parameter its own value in each Fourier mode, which makes it an operator such as the
    /// inverse of the Laplacian along the walls. `values` is real or complex, and is shaped like
    /// this rank's coefficients of a scalar, with one element along the wall axis. Local.
    ///
    /// The space must have Fourier axes and one wall axis, which is transformed last and is whole
    /// in spectral space, as it is by default.
    pub fn set_parameter_by_mode(&mut self, name: &str, values: View) -> Result<()> {
        self.parameter(name)?;
        let modes = self.tensor.modes().ok_or_else(|| {
            error!(
                Unsupported,
                "a parameter can vary by mode only with Fourier axes and one wall axis, which is \
                 transformed last and is whole in spectral space"
            )
        })?;
        let space = self.space();
        let (block, rank) =
            (space.region(Side::Spectral).with(space.wall_axes()[0], 0, 1), space.rank());
        values.check_single("values")?;
        if !(block.is_empty() && values.is_empty()) {
            values.check("values", values.element(), &block.count[..rank])?;
        }
        let mut list = reserved(block.len())?;
        list.extend(modes.map(|index| {
            let local: Index = std::array::from_fn(|d| index[d] - block.start[d]);
            values.get(&local[..rank])
        }));
        let old = self.take_by_mode(name);
        self.by_mode.push((name.into(), list));
        self.update().or_else(|error| {
            self.by_mode.pop();
            self.by_mode.extend(old);
            self.update().and(Err(error))
        })
    }

    fn parameter(&self, name: &str) -> Result<Complex64> {
        let value = self.forms.iter().find_map(|form| form.parameter(name));
        value.ok_or_else(|| error!(Argument, "the nonlinearity has no parameter {name:?}"))
    }

    fn take_by_mode(&mut self, name: &str) -> Option<(String, Vec<Complex64>)> {
        let at = self.by_mode.iter().position(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some(self.by_mode.remove(at))
    }

    /// Hands on the scales of the present parameters. The forms keep the values that all ranks
    /// share.
    fn update(&mut self) -> Result<()> {
        let shared = self.by_mode.iter().map(|(name, _)| self.parameter(name));
        let shared = shared.collect::<Result<Vec<_>>>()?;
        let Self { forms, by_mode, tensor, .. } = self;
        tensor.set_scales(scales(forms))?;
        let Some(modes) = tensor.modes().filter(|_| !by_mode.is_empty()) else { return Ok(()) };
        let outcome = modes.enumerate().try_for_each(|(mode, index)| {
            by_mode.iter().try_for_each(|(name, values)| set(forms, name, values[mode]))?;
            tensor.set_mode(&index, scales(forms));
            Ok(())
        });
        let mut names = by_mode.iter().zip(shared);
        outcome.and(names.try_for_each(|((name, _), value)| set(forms, name, value)))
    }
}

fn tensor_of(
    [space, grid]: [&Space; 2],
    ([factors, results], count): &([Space; 2], usize),
    forms: &[Form; 2],
) -> Result<TensorNonlinearity> {
    let expanded = forms.each_ref().map(|form| Expanded {
        terms: &form.terms,
        scales: &form.scales,
        profiles: &form.profiles,
    });
    TensorNonlinearity::new([space, factors, results], grid, *count, expanded)
}

fn scales(forms: &[Form; 2]) -> [&[Complex64]; 2] {
    forms.each_ref().map(|form| &form.scales[..])
}

/// Changes a parameter in the forms that have it.
fn set(forms: &mut [Form; 2], name: &str, value: Complex64) -> Result<()> {
    let mut forms = forms.iter_mut().filter(|form| form.parameter(name).is_some());
    forms.try_for_each(|form| form.set_parameter(name, value, |_| Ok(())))
}

fn check_counts([factors, results]: [usize; 2]) -> Result<()> {
    ensure!(
        factors <= MAX_COMPONENTS,
        Argument,
        "there are {factors} factors; the limit is {MAX_COMPONENTS}"
    );
    ensure!(
        (1..=MAX_COMPONENTS).contains(&results),
        Argument,
        "there are {results} results; expected 1 to {MAX_COMPONENTS}"
    );
    Ok(())
}

/// The basis without conditions that holds every component along `axis`.
fn widest_plain_basis(space: &Space, axis: usize) -> Result<Basis> {
    let bases = (0..space.components()).map(|component| space.basis(component, axis));
    let width =
        |basis: &&Basis| (basis.spec().retained_len(), basis.spec().nyquist == Nyquist::Keep);
    let widest = bases.max_by_key(width).expect("a space has a component");
    ensure!(
        widest.waves().is_none(),
        Unsupported,
        "axis {} has cosines or sines, and a nonlinearity cannot tell which its results are; use a \
         projector and a product",
        space.names()[axis]
    );
    widest.plain()
}
