//! The keys of a problem file, checked and gathered.

use std::path::PathBuf;

use num_complex::Complex64;

use super::document::Key;
use crate::error::{Result, ensure, error};
use crate::{Basis, BasisSpec, Family, FieldKind, Nyquist, ProblemOptions, Scheme, Stepping};

const SCHEMES: [(&str, Scheme); 5] = [
    ("rk4", Scheme::Rk4),
    ("imex2", Scheme::Imex2),
    ("imex3", Scheme::Imex3),
    ("low_storage", Scheme::LowStorageImex),
    ("etdrk4", Scheme::Etdrk4),
];

const FAMILIES: [(&str, Family); 3] = [
    ("fourier", Family::Fourier),
    ("chebyshev", Family::Chebyshev),
    ("legendre", Family::Legendre),
];

const MAX_PARAMETERS: usize = 256;

/// The shortest time between two samples or checkpoints, over the length of the run.
const SHORTEST_INTERVAL: f64 = 1e-9;

/// Names with their expressions, in the file's order.
pub(super) type Named = Vec<(String, String)>;

pub(super) struct Case {
    pub fields: Vec<(String, FieldKind)>,
    pub equations: Vec<String>,
    pub walls: Vec<String>,
    pub options: ProblemOptions,
    /// From the fastest in memory to the slowest. The Fourier axes come first where they can.
    pub axes: Vec<(String, Basis)>,
    pub threads: usize,
    pub start: Named,
    pub restart: Option<PathBuf>,
    /// The last time and the steps. Only a problem that is advanced needs them.
    pub run: Result<(f64, Stepping)>,
    /// One for each Fourier axis, if eigenvalues are asked for.
    pub wavenumbers: Option<Vec<f64>>,
    /// Where to look for them, if not everywhere.
    pub shift: Option<Complex64>,
    pub reports: Named,
    pub checkpoints: Option<Checkpoints>,
    pub averages: Option<Averages>,
}

pub(super) struct Checkpoints {
    pub path: PathBuf,
    pub every: Option<f64>,
}

pub(super) struct Averages {
    pub path: PathBuf,
    pub start: f64,
    pub every: Option<f64>,
    pub expressions: Named,
}

impl Case {
    pub fn new(file: &Key) -> Result<Self> {
        ensure!(!file.get("output").is_given(), Unsupported, "[output] is not supported yet");
        let [
            fields,
            equations,
            walls,
            coordinates,
            parameters,
            axes,
            define,
            start,
            run,
            eigen,
            report,
            profiles,
            checkpoint,
        ] = file.only([
            "fields",
            "equations",
            "walls",
            "coordinates",
            "parameters",
            "axes",
            "define",
            "start",
            "run",
            "eigen",
            "report",
            "profiles",
            "checkpoint",
        ])?;
        let is_cylindrical = coordinates.is_one_of(&["cylindrical"]);
        ensure!(!is_cylindrical, Unsupported, "cylindrical coordinates are not supported yet");
        coordinates.optional(|key| key.choice(&[("cartesian", ())]))?;
        let [t_end, dt, cfl, scheme, restart, threads] =
            run.only(["t_end", "dt", "cfl", "scheme", "restart", "threads"])?;

        let (fields, equations) = (read_fields(&fields)?, read_equations(&equations)?);
        let mut options = read_parameters(&parameters)?;
        for (name, text) in named(&define)? {
            options = options.define(&name, &text);
        }
        if let Some(scheme) = scheme.optional(|key| key.choice(&SCHEMES))? {
            options = options.scheme(scheme);
        }
        let axes = read_axes(&axes, &options)?;
        let cfl = cfl.optional(|key| key.not_negative(&options))?.unwrap_or(0.0);
        let (end, step) = (t_end.not_negative(&options), dt.positive(&options));
        for (key, outcome) in [(&t_end, &end), (&dt, &step)] {
            key.optional(|_| outcome.clone())?;
        }
        let length = end.clone().unwrap_or(0.0);
        Ok(Self {
            fields,
            equations,
            walls: texts(&walls)?,
            threads: threads.optional(|key| key.count(&options))?.unwrap_or(1),
            start: named(&start)?,
            restart: restart.optional(|key| path(key, "npy"))?,
            run: end.and_then(|end| Ok((end, Stepping { dt: step?, cfl, max_steps: 0 }))),
            wavenumbers: eigen.optional(|key| read_wavenumbers(key, &axes, &options))?,
            shift: eigen.get("shift").optional(|key| key.constant(&options))?,
            reports: named(&report)?,
            checkpoints: checkpoint.optional(|key| Checkpoints::new(key, &options, length))?,
            averages: profiles.optional(|key| Averages::new(key, &options, length))?,
            axes,
            options,
        })
    }
}

impl Checkpoints {
    fn new(table: &Key, names: &ProblemOptions, t_end: f64) -> Result<Self> {
        let [name, every] = table.only(["name", "every"])?;
        Ok(Self { path: path(&name, "npy")?, every: interval(&every, names, t_end)? })
    }
}

impl Averages {
    fn new(table: &Key, names: &ProblemOptions, t_end: f64) -> Result<Self> {
        let [name, start, every, mean] = table.only(["name", "start", "every", "mean"])?;
        let expressions = named(&mean)?;
        if expressions.is_empty() {
            return Err(mean.expected("a table of named expressions"));
        }
        Ok(Self {
            path: path(&name, "txt")?,
            start: start.optional(|key| key.not_negative(names))?.unwrap_or(0.0),
            every: interval(&every, names, t_end)?,
            expressions,
        })
    }
}

fn interval(key: &Key, names: &ProblemOptions, t_end: f64) -> Result<Option<f64>> {
    let expected = format!("a positive time, at least {SHORTEST_INTERVAL:e} of run.t_end");
    key.optional(|key| key.real(names, &expected, |x| x > 0.0 && x >= SHORTEST_INTERVAL * t_end))
}

/// A file's name, which gets the `extension` unless it has it.
fn path(key: &Key, extension: &str) -> Result<PathBuf> {
    let (name, ending) = (key.text()?, format!(".{extension}"));
    Ok(format!("{}{ending}", name.strip_suffix(&ending).unwrap_or(name)).into())
}

fn named(table: &Key) -> Result<Named> {
    table.entries()?.iter().map(|(name, key)| Ok((name.to_string(), key.formula()?))).collect()
}

fn texts(list: &Key) -> Result<Vec<String>> {
    list.items("a list of strings")?.iter().map(|item| item.text().map(String::from)).collect()
}

fn read_equations(list: &Key) -> Result<Vec<String>> {
    let equations = texts(list)?;
    if equations.is_empty() {
        return Err(list.expected("one for each field, before the first [table]"));
    }
    Ok(equations)
}

fn read_fields(table: &Key) -> Result<Vec<(String, FieldKind)>> {
    let entries = table.entries()?;
    if entries.is_empty() {
        return Err(table.expected(r#"a table such as { u = "vector", p = "scalar" }"#));
    }
    let field = |(name, key): &(&str, Key)| {
        let kind = FieldKind::named(key.text()?).map_err(|error| error.within(&key.path))?;
        Ok((name.to_string(), kind))
    };
    entries.iter().map(field).collect()
}

/// A parameter that needs a later one waits for it.
fn read_parameters(table: &Key) -> Result<ProblemOptions> {
    let (mut options, mut waiting) = (ProblemOptions::default(), table.entries()?);
    ensure!(
        waiting.len() <= MAX_PARAMETERS,
        Argument,
        "there are more than {MAX_PARAMETERS} parameters"
    );
    while let Some((_, first)) = waiting.first() {
        let value =
            |(index, (_, key)): (usize, &(&str, Key))| Some((index, key.constant(&options).ok()?));
        let (index, value) = match waiting.iter().enumerate().find_map(value) {
            Some(found) => found,
            None => (0, first.constant(&options)?),
        };
        options = options.parameter(waiting.remove(index).0, value);
    }
    Ok(options)
}

fn read_axes(table: &Key, names: &ProblemOptions) -> Result<Vec<(String, Basis)>> {
    let mut specs = Vec::new();
    for (name, axis) in table.entries()? {
        specs.push((name, read_axis(&axis, names)?, axis.path));
    }
    if specs.is_empty() {
        return Err(table.expected("at least one axis"));
    }
    // With any other names, the order of the axes is that of a vector's components.
    if specs.iter().all(|(name, ..)| ["x", "y", "z"].contains(&&*name.to_lowercase())) {
        specs.sort_by_key(|(_, spec, _)| spec.family != Family::Fourier);
    }
    if let Some((_, first, _)) =
        specs.iter_mut().find(|(_, spec, _)| spec.family == Family::Fourier)
    {
        first.family = Family::FourierReal;
    }
    let basis = |(name, spec, path): (&str, BasisSpec, String)| {
        Ok((name.into(), Basis::new(&spec).map_err(|error| error.within(path))?))
    };
    specs.into_iter().map(basis).collect()
}

fn read_axis(axis: &Key, names: &ProblemOptions) -> Result<BasisSpec> {
    let basis = axis.get("basis");
    if basis.is_one_of(&["laguerre", "hermite"]) {
        let (path, name) = (&axis.path, basis.text()?);
        return Err(error!(Unsupported, "{path}: the basis {name} is not supported yet"));
    }
    let [basis, n, domain] = axis.only(["basis", "n", "domain"])?;
    let mut spec = BasisSpec::new(basis.choice(&FAMILIES)?, n.count(names)?);
    if spec.family == Family::Fourier {
        spec.nyquist = Nyquist::Zero;
    }
    let end = |key: &Key| key.real(names, "a finite real number", |_| true);
    spec.domain = domain.optional(|key| match &key.items("a list of two ends")?[..] {
        [lower, upper] => Ok([end(lower)?, end(upper)?]),
        _ => Err(key.expected("a list of two ends")),
    })?;
    Ok(spec)
}

fn read_wavenumbers(
    table: &Key,
    axes: &[(String, Basis)],
    names: &ProblemOptions,
) -> Result<Vec<f64>> {
    let periodic = axes.iter().filter(|(_, basis)| basis.family().is_fourier());
    let periodic: Vec<_> = periodic.map(|(name, _)| name.as_str()).collect();
    table.check_names(&[&periodic[..], &["shift"]].concat())?;
    periodic.iter().map(|axis| table.get(axis).real(names, "a real wavenumber", |_| true)).collect()
}
