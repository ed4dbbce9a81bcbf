//! Tables of errors, and orders of convergence.

use super::Errors;
use crate::mesh::Mesh;
use crate::{Error, Result};
use std::fmt;

/// How far a measured order may fall short of the expected one.
const SLACK: f64 = 0.25;

/// Errors over meshes and degrees. It prints as a table with the order between each pair of rows.
///
/// An order is the least-squares slope of the error against cells^(−1/2) over the three finest meshes.
///
/// ```
/// use alevem::prelude::*;
///
/// fn solve<const K: usize>(mesh: &Mesh) -> Result<Errors>
/// where
///     Degree<K>: Supported,
/// {
///     let exact = Exact::new(|x, y, _| x.exp() * y.sin());
///     let basis = Basis::new(mesh, Conforming::<K>)?;
///     Equation::new(&basis, diffusion()).dirichlet("all", |p| exact.value(p)).solve()?.errors(&exact)
/// }
///
/// let table = Convergence::study([25, 100, 400].map(Mesh::square), &[solve::<1>, solve::<2>])?;
/// println!("{table}");
/// table.require("l2_true", |k| k + 1.0)?;
/// assert!((table.order("h1_true", 2)? - 2.0).abs() < 0.25);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Convergence {
    /// By degree, then by cells.
    rows: Vec<Errors>,
}

impl Convergence {
    /// An empty table.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs each solver, one for each degree, on each mesh.
    pub fn study(
        meshes: impl IntoIterator<Item = Result<Mesh>>,
        solvers: &[impl Fn(&Mesh) -> Result<Errors>],
    ) -> Result<Self> {
        let mut table = Self::new();
        for mesh in meshes {
            let mesh = mesh?;
            for solve in solvers {
                table.push(solve(&mesh)?);
            }
        }
        Ok(table)
    }

    /// Adds a row.
    pub fn push(&mut self, errors: Errors) {
        let place = self
            .rows
            .partition_point(|row| (row.degree, row.cells) <= (errors.degree, errors.cells));
        self.rows.insert(place, errors);
    }

    /// The rows, by degree and then by cells.
    pub fn rows(&self) -> &[Errors] {
        &self.rows
    }

    /// The order of a named error at one degree.
    pub fn order(&self, name: &str, degree: usize) -> Result<f64> {
        let rows: Vec<&Errors> = self
            .rows
            .iter()
            .filter(|row| row.degree == degree)
            .collect();
        let finest = &rows[rows.len().saturating_sub(3)..];
        if finest.first().map(|row| row.cells) == finest.last().map(|row| row.cells) {
            return Err(Error::invalid_input(format!(
                "an order at degree {degree} needs meshes of at least two sizes"
            )));
        }
        slope(finest, name)
    }

    /// Fails unless, at every degree k, a named error converges at order `expected(k)`, less 0.25.
    pub fn require(&self, name: &str, expected: impl Fn(f64) -> f64) -> Result<()> {
        if self.rows.is_empty() {
            return Err(Error::invalid_input("the convergence table is empty"));
        }
        for rows in self.rows.chunk_by(|a, b| a.degree == b.degree) {
            let degree = rows[0].degree;
            let (measured, expected) = (self.order(name, degree)?, expected(degree as f64));
            if measured.is_nan() || measured < expected - SLACK {
                let what = format!("{name} at degree {degree}");
                return Err(Error::OrderTooLow {
                    what,
                    measured,
                    expected,
                });
            }
        }
        Ok(())
    }
}

impl FromIterator<Errors> for Convergence {
    fn from_iter<I: IntoIterator<Item = Errors>>(rows: I) -> Self {
        let mut table = Self::new();
        rows.into_iter().for_each(|row| table.push(row));
        table
    }
}

fn slope(rows: &[&Errors], name: &str) -> Result<f64> {
    let sizes: Vec<f64> = rows
        .iter()
        .map(|row| -0.5 * (row.cells as f64).ln())
        .collect();
    let mean = sizes.iter().sum::<f64>() / sizes.len() as f64;
    let (mut covariance, mut variance) = (0.0, 0.0);
    for (size, row) in sizes.iter().zip(rows) {
        covariance += (size - mean) * row.get(name)?.ln();
        variance += (size - mean).powi(2);
    }
    Ok(covariance / variance)
}

/// Shows the true errors and your own; `{:#}` adds `l2` and `h1`.
impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = self.rows.first().map(Errors::named).unwrap_or_default();
        let names: Vec<&str> = named
            .iter()
            .skip(if f.alternate() { 0 } else { 2 })
            .map(|entry| entry.0)
            .collect();
        write!(f, "{:>2} {:>7} {:>8}", "k", "cells", "dofs")?;
        names
            .iter()
            .try_for_each(|name| write!(f, " {name:>11} order"))?;
        for (index, row) in self.rows.iter().enumerate() {
            write!(f, "\n{:>2} {:>7} {:>8}", row.degree, row.cells, row.dofs)?;
            let previous = self.rows[..index]
                .last()
                .filter(|previous| previous.degree == row.degree);
            for name in &names {
                write!(f, " {:>11.3e}", row.get(name).unwrap_or(f64::NAN))?;
                match previous.and_then(|previous| slope(&[previous, row], name).ok()) {
                    Some(order) if order.is_finite() => write!(f, " {order:>5.2}")?,
                    _ => write!(f, " {:>5}", "-")?,
                }
            }
        }
        Ok(())
    }
}
