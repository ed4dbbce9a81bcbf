//! The choice of steps.

use crate::space::{Basis, Field};
use crate::{Error, Result};

/// Fixed steps or a tolerance.
#[derive(Clone, Copy, Debug)]
pub(super) enum Control {
    Fixed(f64),
    Adaptive(f64),
}

impl Control {
    /// Refuses settings, and an end, that no run can follow.
    pub fn validate(self, now: f64, end: f64) -> Result<()> {
        let cause = match self {
            _ if !(end.is_finite() && end >= now) => {
                format!("the end time {end} must be finite, and not before t = {now}")
            }
            Self::Fixed(step) if !(step.is_finite() && step > 0.0) => {
                format!("the time step must be positive, not {step}")
            }
            Self::Fixed(step) if step < 4.0 * f64::EPSILON * now.abs().max(end.abs()) => {
                format!("the time step {step:e} is too small to tell times near {end} apart")
            }
            Self::Adaptive(tolerance) if !(1e-14..1.0).contains(&tolerance) => {
                format!("the tolerance must lie between 1e-14 and 1, not at {tolerance:e}")
            }
            _ => return Ok(()),
        };
        Err(Error::invalid_input(cause))
    }
}

/// Somewhat below the relative error in space of a solution that varies on the scale of its domain.
pub(super) fn expected_error(basis: &Basis) -> f64 {
    let cells = basis.mesh().cell_count() as f64;
    // The constant in that error falls with the degree.
    let share = 0.1 * 0.3f64.powi(basis.degree().saturating_sub(3) as i32);
    (share * cells.powf(-0.5 * (basis.degree() + 1) as f64)).clamp(1e-12, 1e-4)
}

/// The end and the length of the first of equal steps, no longer than `step`, that land on `end`.
pub(super) fn next_step(now: f64, end: f64, step: f64) -> (f64, f64) {
    let count = ((end - now) / step - 1e-6).ceil().max(1.0);
    let length = (end - now) / count;
    let stop = if count == 1.0 { end } else { now + length };
    let rounding = 4.0 * f64::EPSILON * (now.abs().max(end.abs()) / count + step);
    (
        stop,
        if (length - step).abs() <= rounding {
            step
        } else {
            length
        },
    )
}

/// Measures errors against the largest size that each component has had.
#[derive(Clone, Debug, Default)]
pub(super) struct Scales(Vec<f64>);

impl Scales {
    pub fn include(&mut self, field: &Field) {
        self.0.resize(field.basis().component_count(), 0.0);
        for (component, scale) in self.0.iter_mut().enumerate() {
            *scale = scale.max(size(field.basis(), component, |dof| field.dofs()[dof]));
        }
    }

    /// Gives a component that has only been zero the size that a trial step predicts. Against the
    /// size of each shorter trial, its error would never fall.
    pub fn seed(&mut self, trial: &Field) {
        for (component, scale) in self.0.iter_mut().enumerate().filter(|own| *own.1 == 0.0) {
            *scale = size(trial.basis(), component, |dof| trial.dofs()[dof]);
        }
    }

    pub fn of(&self, component: usize) -> f64 {
        self.0[component]
    }

    /// The size of each of these components, counting `field` too.
    pub fn with(&self, field: &Field, components: &[usize]) -> Vec<f64> {
        let mut scales = self.clone();
        scales.include(field);
        // A component that is zero but for rounding, or but for the error in space, has no size of its own.
        let floor = 1e-3
            * components
                .iter()
                .fold(0.0, |most, &c| scales.0[c].max(most));
        components.iter().map(|&c| scales.0[c].max(floor)).collect()
    }

    /// The largest relative difference in any of these components.
    pub fn difference(&self, field: &Field, other: &Field, components: &[usize]) -> f64 {
        let relative = |(&c, scale): (&usize, f64)| match size(field.basis(), c, |dof| {
            field.dofs()[dof] - other.dofs()[dof]
        }) {
            0.0 => 0.0,
            difference => difference / scale,
        };
        let errors = components
            .iter()
            .zip(self.with(field, components))
            .map(relative);
        errors.fold(0.0, |most, error| {
            if error > most || error.is_nan() {
                error
            } else {
                most
            }
        })
    }
}

/// The root mean square of a component's degrees of freedom.
pub(super) fn size(basis: &Basis, component: usize, value: impl Fn(usize) -> f64) -> f64 {
    let dofs = basis.numbers(component);
    (dofs
        .iter()
        .map(|&dof| value(dof as usize).powi(2))
        .sum::<f64>()
        / dofs.len() as f64)
        .sqrt()
}
