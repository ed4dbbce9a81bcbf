//! Testing with the constant function, and adding it: for mean values and for mass.

use super::stages::Stage;
use crate::linear::vector::dot;
use crate::space::Basis;

/// A vector of integrals against basis functions, tested with 1 in one component.
pub(crate) fn total(basis: &Basis, component: usize, vector: &[f64]) -> f64 {
    let one = basis.constant();
    if basis.component_count() == 1 {
        return dot(one, &vector[..one.len()]);
    }
    basis
        .numbers(component)
        .iter()
        .map(|&dof| one[dof as usize] * vector[dof as usize])
        .sum()
}

pub(super) fn add_constant(basis: &Basis, component: usize, amount: f64, values: &mut [f64]) {
    let one = basis.constant();
    basis
        .numbers(component)
        .iter()
        .for_each(|&dof| values[dof as usize] += amount * one[dof as usize]);
}

pub(super) fn set_mean(
    basis: &Basis,
    stage: &Stage,
    (component, mean): (usize, f64),
    values: &mut [f64],
) {
    let dofs = basis.numbers(component).iter().map(|&dof| dof as usize);
    let integral: f64 = dofs.map(|dof| stage.volumes[dof] * values[dof]).sum();
    add_constant(
        basis,
        component,
        mean - integral / total(basis, component, &stage.volumes),
        values,
    );
}
