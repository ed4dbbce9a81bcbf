//! The constrained, scaled stage system, and its solution by preconditioned GMRES.

use super::Equation;
use super::constants::{add_constant, set_mean, total};
use super::preconditioner::Preconditioner;
use super::stages::{Operator, Products};
use crate::linear::krylov::{Gmres, Preconditioned};
use crate::linear::vector::{add_scaled, irregular, norm};

use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

/// Vectors that are kept from one solve to the next.
#[derive(Debug, Default)]
pub(super) struct Buffers {
    /// The weight of each row in the norm of a residual; zero for a constrained one.
    pub weights: Vec<f64>,
    /// Left side minus right side of each stage, in every row.
    pub excess: Vec<f64>,
    pub products: Products,
    scratch: Products,
    mixed: Vec<f64>,
}

/// The vectors of the outer iteration.
#[derive(Debug, Default)]
pub(super) struct Iterates {
    gmres: Gmres,
    /// Weighted, and free of constrained rows.
    residual: Vec<f64>,
    backup: Vec<f64>,
}

pub(super) struct System<'a> {
    pub equation: &'a Equation<'a>,
    pub operator: Operator<'a>,
    pub preconditioner: &'a mut Preconditioner,
    pub buffers: &'a mut Buffers,
    pub iterations: &'a mut usize,
}

/// When to stop.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The error to reach, in the units of a residual. A smooth error leaves a residual far below
    /// its own size, and the solve makes up for that.
    pub residual: f64,
    /// The level of round-off at the first guess.
    pub round_off: f64,
}

/// How often one solve may strengthen its preconditioner.
const MOST_ATTEMPTS: usize = 10;

/// The most by which a residual is taken to understate an error.
const AMPLIFICATION: f64 = 1e4;

/// How far above the estimate of round-off a residual may come to rest.
pub(super) const STALL_MARGIN: f64 = 1e3;

impl System<'_> {
    /// Evaluates the residual at `values`, and returns its norm.
    pub fn evaluate(&mut self, values: &[f64], iterates: &mut Iterates) -> f64 {
        let buffers = &mut *self.buffers;
        buffers.excess.resize(values.len(), 0.0);
        self.operator
            .apply(values, &mut buffers.excess, true, &mut buffers.products);
        iterates.residual.clear();
        iterates
            .residual
            .extend(buffers.excess.iter().map(|excess| -excess));
        self.weigh(&mut iterates.residual);
        norm(&iterates.residual)
    }

    /// The norm that a residual has if each entry of `values` is missing from it once.
    pub fn size_of(&self, values: impl Iterator<Item = f64>) -> f64 {
        let weighted = values.zip(self.buffers.weights.iter().cycle());
        weighted
            .map(|(value, &weight)| {
                if weight > 0.0 {
                    (value / weight).powi(2)
                } else {
                    0.0
                }
            })
            .sum::<f64>()
            .sqrt()
    }

    /// The residual that rounding leaves at these values.
    pub fn round_off(&self, values: &[f64]) -> f64 {
        2.0 * f64::EPSILON
            * self.operator.stages.len().pow(2) as f64
            * self.size_of(values.iter().copied())
    }

    /// Brings the residual, which has just been evaluated as `current`, down to the goal.
    pub fn solve(
        &mut self,
        values: &mut [f64],
        iterates: &mut Iterates,
        mut current: f64,
        goal: Goal,
    ) -> Result<()> {
        let (first, mut round_off, mut attempts) = (current, goal.round_off, MOST_ATTEMPTS);
        let mut known = None;
        let aim = |amplification: f64| goal.residual / amplification.min(AMPLIFICATION);
        while current > aim(known.unwrap_or(AMPLIFICATION)).max(round_off) {
            iterates.backup.clear();
            iterates.backup.extend_from_slice(values);
            let coupled = 6 * (self.operator.stages.len() - 1);
            let patience = if attempts > 0 {
                self.preconditioner
                    .linear
                    .patience()
                    .saturating_add(coupled)
            } else {
                usize::MAX
            };
            // The correction brings round-off of its own, which no iteration can remove.
            let target = |found: f64| {
                let attainable = current * (f64::EPSILON * found).min(1e-3);
                0.8 * aim(known.unwrap_or(found)).max(round_off).max(attainable)
            };
            let cycle = iterates
                .gmres
                .cycle(self, &iterates.residual, values, target, patience)?;
            *self.iterations += cycle.iterations;
            let wanted = aim(*known.get_or_insert(cycle.amplification));
            let before = std::mem::replace(&mut current, self.evaluate(values, iterates));
            if current.is_nan() || current > before {
                values.copy_from_slice(&iterates.backup);
                current = self.evaluate(values, iterates);
            }
            let applications = cycle.iterations * self.operator.stages.len();
            self.preconditioner.record(applications, cycle.reduction);
            round_off = self.round_off(values);
            let stalled = current > 0.5 * before;
            if current <= wanted
                || (stalled && current <= goal.residual.max(STALL_MARGIN * round_off))
            {
                break;
            }
            if (stalled || !cycle.converged) && current > round_off {
                let was_able = attempts > 0;
                self.strengthen(&mut attempts)?;
                if !was_able && current > 0.95 * before {
                    return Err(self.failure(&iterates.residual));
                }
            }
        }
        if !current.is_finite() {
            return Err(self.failure(&iterates.residual));
        }
        // A singular matrix blows the iterate up until any residual passes for round-off.
        if round_off > 1e-9 * first + STALL_MARGIN * goal.round_off {
            self.probe(iterates)?;
        }
        Ok(())
    }

    /// Uses up one attempt, or all of them if the preconditioner is at its best.
    fn strengthen(&mut self, attempts: &mut usize) -> Result<()> {
        let could = *attempts > 0
            && self
                .preconditioner
                .strengthen(self.equation, self.operator)?;
        *attempts = if could { *attempts - 1 } else { 0 };
        Ok(())
    }

    /// Fails if the matrix is singular, which a compatible right side would hide: an arbitrary
    /// one cannot be met then.
    pub fn probe(&mut self, iterates: &mut Iterates) -> Result<()> {
        let (length, weights) = (
            self.buffers.excess.len(),
            self.buffers.weights.iter().cycle(),
        );
        let mut wanted: Vec<f64> = irregular(length)
            .zip(weights)
            .map(|(r, &w)| if w > 0.0 { r / w } else { 0.0 })
            .collect();
        self.weigh(&mut wanted);
        let (mut residual, goal) = (wanted.clone(), 1e-4 * norm(&wanted));
        let mut attempts = MOST_ATTEMPTS;
        while norm(&residual) > goal {
            let (mut correction, mut product) = (vec![0.0; length], vec![0.0; length]);
            let patience = if attempts == 0 {
                usize::MAX
            } else {
                self.preconditioner.linear.patience()
            };
            let cycle =
                iterates
                    .gmres
                    .cycle(self, &residual, &mut correction, |_| 0.5 * goal, patience)?;
            self.multiply(&correction, &mut product);
            product
                .iter_mut()
                .zip(&residual)
                .for_each(|(product, residual)| *product = residual - *product);
            let progress = norm(&product) / norm(&residual);
            // Rounding can pass for progress where the correction is huge.
            let noise = self.round_off(&correction) / norm(&residual);
            let stalled = progress.is_nan() || progress > 0.95 || noise > 0.1;
            if stalled && attempts == 0 {
                let weighted = correction.iter().zip(self.buffers.weights.iter().cycle());
                return Err(self.failure(
                    &weighted
                        .map(|(x, &w)| if w > 0.0 { x / w } else { 0.0 })
                        .collect::<Vec<_>>(),
                ));
            }
            if !stalled {
                residual = product;
            }
            if stalled || !cycle.converged {
                self.strengthen(&mut attempts)?;
            }
        }
        Ok(())
    }

    /// Adds constants to these components so that the residual, just evaluated, is zero when
    /// tested with 1. That keeps their mass exactly, however roughly the system was solved.
    pub fn balance(&mut self, values: &mut [f64], iterates: &mut Iterates, components: &[usize]) {
        let (basis, size) = (self.operator.basis, self.operator.basis.dof_count());
        let stages = 0..self.operator.stages.len();
        let modes: Vec<_> = stages
            .flat_map(|stage| components.iter().map(move |&c| (stage * size, c)))
            .collect();
        let tested = |vector: &[f64]| {
            DVector::from_iterator(
                modes.len(),
                modes
                    .iter()
                    .map(|&(first, c)| total(basis, c, &vector[first..])),
            )
        };
        let mut matrix = DMatrix::zeros(modes.len(), modes.len());
        for (column, &(first, component)) in modes.iter().enumerate() {
            let constant = &mut iterates.backup;
            constant.clear();
            constant.resize(values.len(), 0.0);
            add_constant(basis, component, 1.0, &mut constant[first..]);
            self.operator.apply(
                constant,
                &mut iterates.residual,
                false,
                &mut self.buffers.scratch,
            );
            matrix.set_column(column, &tested(&iterates.residual));
        }
        let amounts = matrix.lu().solve(&tested(&self.buffers.excess));
        for (amount, &(first, component)) in amounts.iter().flatten().zip(&modes) {
            if amount.is_finite() {
                add_constant(basis, component, -amount, &mut values[first..]);
            }
        }
        self.evaluate(values, iterates);
    }

    /// Takes the multipliers of the mean values out of a residual, and weighs its rows.
    fn weigh(&self, residual: &mut [f64]) {
        let (basis, weights) = (self.operator.basis, &self.buffers.weights);
        for (stage, residual) in self
            .operator
            .stages
            .iter()
            .zip(residual.chunks_mut(weights.len()))
        {
            for &(component, _) in &self.equation.means {
                let multiplier =
                    total(basis, component, residual) / total(basis, component, &stage.volumes);
                let dofs = basis.numbers(component).iter().map(|&dof| dof as usize);
                dofs.for_each(|dof| residual[dof] -= multiplier * stage.volumes[dof]);
            }
            residual
                .iter_mut()
                .zip(weights)
                .for_each(|(entry, weight)| *entry *= weight);
        }
    }

    fn failure(&self, evidence: &[f64]) -> Error {
        let worst =
            (0..evidence.len()).max_by(|&a, &b| evidence[a].abs().total_cmp(&evidence[b].abs()));
        let place = self
            .operator
            .basis
            .describe(worst.unwrap_or(0) % self.operator.basis.dof_count());
        Error::singular_system(format!("it does not determine {place}"))
    }
}

impl Preconditioned for System<'_> {
    fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
        self.operator
            .apply(vector, product, false, &mut self.buffers.scratch);
        self.weigh(product);
    }

    fn size_of_change(&self, change: &[f64]) -> f64 {
        self.size_of(change.iter().copied())
    }

    fn precondition(&mut self, vector: &mut [f64]) -> Result<()> {
        let Operator {
            basis,
            stages,
            coupling,
            ..
        } = self.operator;
        let (size, Buffers { weights, mixed, .. }) = (basis.dof_count(), &mut *self.buffers);
        for stage in vector.chunks_mut(size) {
            stage
                .iter_mut()
                .zip(&*weights)
                .for_each(|(entry, &w)| *entry = if w > 0.0 { *entry / w } else { 0.0 });
        }
        let constrained = &self.equation.dirichlet.rows;
        let mut solve = |stage: &mut [f64]| {
            constrained.iter().for_each(|&row| stage[row] = 0.0);
            self.preconditioner.apply(stage)?;
            constrained.iter().for_each(|&row| stage[row] = 0.0);
            Ok::<(), Error>(())
        };
        if stages.len() == 1 {
            solve(vector)?;
        } else {
            mixed.resize(vector.len(), 0.0);
            mix(mixed, &coupling.inverse, vector);
            for i in 0..stages.len() {
                let (earlier, later) = mixed.split_at_mut(i * size);
                let middle = self.operator.middle();
                for matrix in [&middle.mass, &middle.rate].into_iter().filter(|_| i > 0) {
                    matrix.add_product(
                        &mut later[..size],
                        -coupling.shift,
                        &earlier[(i - 1) * size..],
                    );
                }
                solve(&mut later[..size])?;
            }
            mix(vector, &coupling.basis, mixed);
        }
        for (stage, values) in stages.iter().zip(vector.chunks_mut(size)) {
            self.equation
                .means
                .iter()
                .for_each(|&(component, _)| set_mean(basis, stage, (component, 0.0), values));
        }
        Ok(())
    }
}

/// `out = (matrix ⊗ I) vector`.
fn mix(out: &mut [f64], matrix: &DMatrix<f64>, vector: &[f64]) {
    let size = vector.len() / matrix.nrows();
    out.fill(0.0);
    for (i, out) in out.chunks_mut(size).enumerate() {
        vector
            .chunks(size)
            .enumerate()
            .for_each(|(j, part)| add_scaled(out, matrix[(i, j)], part));
    }
}
