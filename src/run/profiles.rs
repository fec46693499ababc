//! Expressions averaged over the periodic axes, and over time by the trapezoidal rule.

use ndarray::{Array2, Dimension, Order, ShapeBuilder, indices, s};

use super::case::Averages;
use super::checkpoint::{Attributes, number};
use super::simulation::DIGITS;
use crate::error::{Result, ensure};
use crate::io::{on_first_rank, write_text};
use crate::{FileInfo, Problem, Space, View};

pub(super) struct Profiles<'a> {
    averages: &'a Averages,
    /// The title of each column, and the number of columns of each expression.
    titles: Vec<String>,
    widths: Vec<usize>,
    /// The times of the first sample and of the latest.
    span: Option<[f64; 2]>,
    /// The number of points along each wall axis.
    shape: Vec<usize>,
    /// For each point, with the first axis fastest, and each column: that sample, and the integral up
    /// to it.
    latest: Array2<f64>,
    integrals: Array2<f64>,
}

impl<'a> Profiles<'a> {
    pub fn new(averages: &'a Averages, problem: &Problem) -> Result<Self> {
        let (mut titles, mut widths) = (Vec::new(), Vec::new());
        for (name, expression) in &averages.expressions {
            let parts = problem.component_names(name, expression);
            let parts =
                parts.map_err(|error| error.within(format_args!("profiles.mean.{name}")))?;
            widths.push(parts.len());
            titles.extend(parts);
        }
        let shape: Vec<_> = wall_axes(problem.space()).map(|(_, points)| points.len()).collect();
        ensure!(!shape.is_empty(), Argument, "[profiles] needs a wall axis, and there is none");
        let zeros = Array2::zeros((shape.iter().product(), titles.len()).f());
        Ok(Self {
            averages,
            titles,
            widths,
            span: None,
            shape,
            latest: zeros.clone(),
            integrals: zeros,
        })
    }

    /// Whether there is no sample yet.
    pub fn is_empty(&self) -> bool {
        self.span.is_none()
    }

    /// Collective.
    pub fn sample(&mut self, problem: &mut Problem, time: f64, state: View) -> Result<()> {
        let [first, before] = self.span.unwrap_or([time; 2]);
        let weight = (time - before) / 2.0;
        self.integrals.scaled_add(weight, &self.latest);
        self.latest.fill(0.0);
        let mut column = 0;
        for ((name, expression), width) in self.averages.expressions.iter().zip(&self.widths) {
            let columns = self.latest.slice_mut(s![.., column..column + width]);
            let shape = ([&self.shape[..], &[*width]].concat(), Order::ColumnMajor);
            let columns = columns.into_shape_with_order(shape).expect("the columns are contiguous");
            let added = problem.add_profile(expression, 1.0, time, state, columns.into());
            added.map_err(|error| error.within(format_args!("profiles.mean.{name}")))?;
            column += width;
        }
        self.integrals.scaled_add(weight, &self.latest);
        self.span = Some([first, time]);
        Ok(())
    }

    /// Writes the table, unless there is no sample yet. Collective.
    pub fn write(&self, space: &Space) -> Result<()> {
        let Some([first, last]) = self.span else { return Ok(()) };
        let means =
            if last > first { &self.integrals / (last - first) } else { self.latest.clone() };
        let axes = wall_axes(space).map(|(name, _)| name);
        let titles = Vec::from_iter(axes.chain(self.titles.iter().map(String::as_str))).join(" ");
        let mut text = format!("# Means from t = {first} to {last}\n# {titles}\n");
        let slowest_first = Vec::from_iter(self.shape.iter().rev().copied());
        for (index, row) in indices(slowest_first).into_iter().zip(means.rows()) {
            let point = wall_axes(space).zip(index.slice().iter().rev()).map(|((_, x), &i)| &x[i]);
            let numbers = point.chain(row);
            let cells = numbers.map(|number| format!("{number:22.*e}", DIGITS - 1));
            text += &(Vec::from_iter(cells).join(" ") + "\n");
        }
        on_first_rank(space.communicator(), || write_text(&self.averages.path, &text))
    }

    /// What a checkpoint must hold, for the averages to go on. Each expression has its position.
    fn settings(&self) -> Attributes {
        let expressions = self.averages.expressions.iter().enumerate();
        let each = expressions
            .map(|(index, (name, text))| (format!("profile {name}: {text}"), index as f64));
        let all = each.chain([("profiles start".into(), self.averages.start)]);
        all.map(|(name, number)| (name, vec![number])).collect()
    }

    pub fn attributes(&self) -> Attributes {
        let Some([first, last]) = self.span else { return Attributes::new() };
        let columns = |array: &Array2<f64>| array.t().iter().copied().collect();
        let own = [
            ("profiles from", vec![first]),
            ("profiles to", vec![last]),
            ("profiles latest", columns(&self.latest)),
            ("profiles integrals", columns(&self.integrals)),
        ];
        self.settings().into_iter().chain(own.map(|(name, values)| (name.into(), values))).collect()
    }

    /// Takes over the averages in a checkpoint of `time`, if it has any and these began before it.
    pub fn restart(&mut self, info: &FileInfo, time: f64) -> Result<()> {
        if info.attribute("profiles from").is_none() || self.averages.start >= time {
            return Ok(());
        }
        let is_same = self.settings().iter().all(|(name, own)| info.attribute(name) == Some(own));
        for (name, array) in [("latest", &mut self.latest), ("integrals", &mut self.integrals)] {
            let saved = info.attribute(&format!("profiles {name}")).unwrap_or_default();
            ensure!(
                is_same && saved.len() == array.len(),
                File,
                "it has other profiles, or they start at another time; to average anew, set \
                 profiles.start to {time} or later"
            );
            array
                .view_mut()
                .reversed_axes()
                .iter_mut()
                .zip(saved)
                .for_each(|(own, saved)| *own = *saved);
        }
        self.span = Some([number(info, "profiles from")?, number(info, "profiles to")?]);
        Ok(())
    }
}

/// The name and all the points of each wall axis.
fn wall_axes(space: &Space) -> impl Iterator<Item = (&str, &[f64])> {
    let axes = (0..space.rank()).filter(|axis| space.wall_axes().contains(axis));
    axes.map(|axis| (&space.names()[axis][..], space.basis(0, axis).points()))
}
