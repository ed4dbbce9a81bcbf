//! The default tolerance: somewhat below the error in space, as the solution itself reveals it.

use super::control::{Scales, expected_error, size};
use crate::polynomial::lanes::Lanes;
use crate::polynomial::products::multiply;
use crate::solve::constants::total;
use crate::space::Field;

/// The least share of the expected error to aim at, for a solution that the space holds exactly.
const LEAST_SHARE: f64 = 0.02;

pub(super) struct Aim {
    /// The mean of each component at the start, which is no measure of any error.
    offsets: Vec<f64>,
    /// The furthest that each has been from that.
    variations: Vec<f64>,
    pub tolerance: f64,
}

impl Aim {
    pub fn new(initial: &Field) -> Self {
        let (basis, one) = (initial.basis(), initial.basis().constant());
        let mean = |c: usize| total(basis, c, initial.dofs()) / total(basis, c, one);
        Self {
            offsets: (0..basis.component_count()).map(mean).collect(),
            variations: vec![0.0; basis.component_count()],
            tolerance: expected_error(basis),
        }
    }

    /// Sets the tolerance for these components, relative to their `scales`, from a state of the run.
    pub fn revise(&mut self, field: &Field, scales: &Scales, components: &[usize]) {
        let (basis, one) = (field.basis(), field.basis().constant());
        for &c in components {
            let variation = size(basis, c, |dof| {
                field.dofs()[dof] - self.offsets[c] * one[dof]
            });
            self.variations[c] = self.variations[c].max(variation);
        }
        let (expected, sizes) = (expected_error(basis), scales.with(field, components));
        let tolerance = |(&c, size): (&usize, f64)| {
            // What varies by rounding alone has no error in space to compare with.
            let variation = Some(3.0 * self.variations[c] / size).filter(|&share| share > 1e-9)?;
            let most = expected * variation.min(1.0);
            Some(
                (0.2 * unresolved(field, c) / size)
                    .max(LEAST_SHARE * most)
                    .min(most),
            )
        };
        let tolerances = components.iter().zip(sizes).filter_map(tolerance);
        self.tolerance = tolerances.fold(expected, f64::min).max(1e-12);
    }
}

/// The root mean square of what the projections miss of a component's degrees of freedom.
fn unresolved(field: &Field, component: usize) -> f64 {
    let (basis, one) = (field.basis(), field.basis().constant());
    let (table, numbers) = (&basis.tables()[component], basis.numbers(component));
    let (mut gathered, mut product) = (Vec::new(), Vec::new());
    let (mut sum, mut terms) = (0.0, 0);
    for (index, (batch, local)) in basis
        .tiling()
        .batches
        .iter()
        .zip(&table.batches)
        .enumerate()
    {
        let value = |own: usize, _| field.dofs()[numbers[own] as usize];
        let values = table.gather(index, 1, value, &mut gathered);
        // The matrix annuls a constant only up to rounding, which would swamp a small sum.
        let (places, weights) = table.mean_weights(index);
        let mean = places
            .zip(weights)
            .fold(Lanes::ZERO, |sum, (i, &weight)| sum + weight * values[i]);
        for (value, dofs) in values.iter_mut().zip(&local.dofs) {
            *value -= mean * Lanes::from_fn(|lane| one[numbers[dofs[lane] as usize] as usize]);
        }
        let values = &*values;
        let count = values.len();
        product.resize(count, Lanes::ZERO);
        multiply(
            (&mut product, 0),
            (values, 0),
            (&local.stabilisation, count),
            (1, count, count),
        );
        let squares = values
            .iter()
            .zip(&product)
            .fold(Lanes::ZERO, |sum, (&a, &b)| sum + a * b);
        sum += squares.0[..batch.filled].iter().sum::<f64>();
        terms += count * batch.filled;
    }
    (sum.max(0.0) / terms as f64).sqrt()
}
