//! A problem file as a TOML table, with the command line's settings, and its values by type.

use std::io::Read;
use std::path::Path;

use num_complex::Complex64;
use toml::{Table, Value};

use crate::ProblemOptions;
use crate::error::{Error, Result, ensure, error};

/// The most bytes in a file.
const MAX_SIZE: usize = 1 << 20;

pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path);
    let outcome = file.and_then(|file| file.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes));
    outcome.map_err(|cause| error!(File, "cannot read it: {cause}"))?;
    ensure!(
        bytes.len() <= MAX_SIZE,
        File,
        "it has more than {MAX_SIZE} bytes; expected a problem file"
    );
    Ok(bytes)
}

/// The table in a file, after each of the `settings`, which are `KEY=VALUE`.
pub(super) fn parse(bytes: &[u8], settings: &[&str]) -> Result<Value> {
    let text = decode(bytes);
    ensure!(!text.contains('\0'), File, "it is not text; expected a problem file in TOML");
    let original: Table = text
        .parse()
        .map_err(|cause: toml::de::Error| error!(File, "{}", cause.to_string().trim_end()))?;
    let mut table = original.clone();
    for setting in settings {
        set(&mut table, setting).map_err(|error| error.within(format_args!("--set {setting}")))?;
    }
    check_new_names(&original, &table).map(|()| table.into())
}

/// Text as editors save it: in UTF-8 or UTF-16, with any line ends and spaces. Bytes of another
/// encoding can only be in comments, so they need not be understood.
fn decode(bytes: &[u8]) -> String {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(rest.as_chunks().0.iter().copied().map(unit)))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{feff}');
    text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

fn set(mut table: &mut Table, setting: &str) -> Result<()> {
    let (key, text) =
        setting.split_once('=').ok_or_else(|| error!(Argument, "expected KEY=VALUE"))?;
    let mut names: Vec<_> = key.split('.').map(str::trim).collect();
    ensure!(!names.contains(&""), Argument, "expected a key such as run.dt");
    let last = names.pop().expect("splitting gives a piece");
    for name in names {
        let inner = table.entry(name).or_insert(Table::new().into()).as_table_mut();
        table =
            inner.ok_or_else(|| error!(Argument, "{name} is not a table, so it has no keys"))?;
    }
    let value = text.trim().parse().ok().filter(|value: &Value| !value.is_datetime());
    table.insert(last.into(), value.unwrap_or_else(|| text.trim().into()));
    Ok(())
}

/// A setting that adds a name which nothing uses has most likely misspelt another.
fn check_new_names(original: &Table, table: &Table) -> Result<()> {
    for section in ["parameters", "define"] {
        let names = |table: &Table| {
            let names =
                table.get(section).and_then(Value::as_table).into_iter().flat_map(Table::keys);
            Vec::from_iter(names.cloned())
        };
        let known = names(original);
        for name in names(table).iter().filter(|name| !known.contains(name)) {
            let means =
                |word: &str| word.eq_ignore_ascii_case(name) && known.iter().all(|k| k != word);
            ensure!(
                table.values().any(|value| mentions(value, &means)),
                Argument,
                "--set has the unknown key {section}.{name}, which nothing uses; the file has {}",
                if known.is_empty() { "none there".into() } else { known.join(", ") }
            );
        }
    }
    Ok(())
}

fn mentions(value: &Value, means: &dyn Fn(&str) -> bool) -> bool {
    match value {
        Value::String(text) => text.split(|c: char| !c.is_alphanumeric() && c != '_').any(means),
        Value::Array(values) => values.iter().any(|value| mentions(value, means)),
        Value::Table(table) => table.values().any(|value| mentions(value, means)),
        _ => false,
    }
}

/// A place in the file, which may hold nothing.
pub(super) struct Key<'a> {
    pub path: String,
    value: Option<&'a Value>,
}

impl<'a> Key<'a> {
    pub fn root(value: &'a Value) -> Self {
        Self { path: String::new(), value: Some(value) }
    }

    pub fn get(&self, name: &str) -> Self {
        let path = if self.path.is_empty() { name.into() } else { format!("{}.{name}", self.path) };
        Self { path, value: self.value.and_then(|value| value.get(name)) }
    }

    /// What `read` makes of the value, if there is one.
    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.value.map(|_| read(self)).transpose()
    }

    pub fn is_given(&self) -> bool {
        self.value.is_some()
    }

    /// The error that says what is here, and what was `expected`.
    pub fn expected(&self, expected: &str) -> Error {
        let found = match self.value {
            None => "missing".into(),
            Some(Value::String(text)) => format!("{text:?}"),
            Some(Value::Integer(number)) => number.to_string(),
            Some(Value::Float(number)) => format!("{number:?}"),
            Some(Value::Array(values)) => format!("a list of {}", values.len()),
            Some(Value::Table(table)) if table.is_empty() => "empty".into(),
            Some(other) => format!("a {}", other.type_str()),
        };
        error!(Argument, "{} is {found}; expected {expected}", self.path)
    }

    /// The keys of a table in the file's order. A missing table has none.
    pub fn entries(&self) -> Result<Vec<(&'a str, Self)>> {
        let table = |value: &'a Value| value.as_table().ok_or_else(|| self.expected("a table"));
        let names = self.value.map(table).transpose()?.into_iter().flat_map(Table::keys);
        Ok(names.map(|name| (name.as_str(), self.get(name))).collect())
    }

    /// The keys of a table that may have these `names`, and no others.
    pub fn only<const N: usize>(&self, names: [&str; N]) -> Result<[Self; N]> {
        self.check_names(&names).map(|()| names.map(|name| self.get(name)))
    }

    pub fn check_names(&self, names: &[&str]) -> Result<()> {
        let known = if names.is_empty() { "none there".into() } else { names.join(", ") };
        for (name, Self { path, .. }) in self.entries()? {
            ensure!(names.contains(&name), Argument, "unknown key {path}; expected {known}");
        }
        Ok(())
    }

    /// The items of a list. A missing list has none, and one string is a list too.
    pub fn items(&self, expected: &str) -> Result<Vec<Self>> {
        let values = match self.value {
            None => &[],
            Some(Value::Array(values)) => &values[..],
            Some(value @ Value::String(_)) => std::slice::from_ref(value),
            Some(_) => return Err(self.expected(expected)),
        };
        let item = |(index, value)| Self {
            path: format!("item {} of {}", index + 1, self.path),
            value: Some(value),
        };
        Ok(values.iter().enumerate().map(item).collect())
    }

    pub fn text(&self) -> Result<&'a str> {
        let text = self.value.and_then(Value::as_str).map(str::trim);
        text.filter(|text| !text.is_empty()).ok_or_else(|| self.expected("text in quotes"))
    }

    /// The meaning of one of some words, in any letter case.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let found = choices.iter().find(|(word, _)| self.is_one_of(&[word]));
        found.map(|choice| choice.1).ok_or_else(|| {
            self.expected(&Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", "))
        })
    }

    pub fn is_one_of(&self, words: &[&str]) -> bool {
        self.text().is_ok_and(|text| words.iter().any(|word| word.eq_ignore_ascii_case(text)))
    }

    /// An expression, which may be written as a number, or as a list for a vector.
    pub fn formula(&self) -> Result<String> {
        match self.value {
            Some(Value::String(text)) => Ok(text.clone()),
            Some(Value::Integer(number)) => Ok(number.to_string()),
            Some(Value::Float(number)) if number.is_finite() => Ok(format!("{number:?}")),
            Some(Value::Array(_)) => {
                let parts: Result<Vec<_>> = self.items("")?.iter().map(Self::formula).collect();
                Ok(format!("[{}]", parts?.join(", ")))
            }
            _ => Err(self.expected("a finite number, or a formula in quotes")),
        }
    }

    /// A number, or a formula in the parameters.
    pub fn constant(&self, names: &ProblemOptions) -> Result<Complex64> {
        match self.value {
            Some(&Value::Float(number)) if number.is_finite() => Ok(number.into()),
            _ => names.value_of(&self.formula()?).map_err(|error| error.within(&self.path)),
        }
    }

    /// A real constant that `is_fit`, as `expected` says in words.
    pub fn real(
        &self,
        names: &ProblemOptions,
        expected: &str,
        is_fit: impl Fn(f64) -> bool,
    ) -> Result<f64> {
        self.formula().map_err(|_| self.expected(expected))?;
        let Complex64 { re, im } = self.constant(names)?;
        if im == 0.0 && re.is_finite() && is_fit(re) {
            Ok(re)
        } else {
            Err(self.expected(expected))
        }
    }

    pub fn positive(&self, names: &ProblemOptions) -> Result<f64> {
        self.real(names, "a positive number", |x| x > 0.0)
    }

    pub fn not_negative(&self, names: &ProblemOptions) -> Result<f64> {
        self.real(names, "a number that is not negative", |x| x >= 0.0)
    }

    pub fn count(&self, names: &ProblemOptions) -> Result<usize> {
        self.real(names, "a positive whole number", |x| x >= 1.0 && x.fract() == 0.0)
            .map(|x| x as usize)
    }
}
