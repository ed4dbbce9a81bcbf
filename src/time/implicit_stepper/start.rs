//! What the first step needs: a time scale, and a state that meets its constraints.

use super::ImplicitStepper;
use crate::Result;
use crate::motion::Solution;
use crate::solve::engine::Strategy;
use crate::space::Field;
use crate::time::driver::Step;
use crate::time::implicit::Accuracy;
use crate::time::scheme::Scheme;
use crate::time::tolerance::{mean, variation};

/// The most patches over which the first rate is averaged, and the fewest cells in each.
/// Point by point, it would mostly show how the initial state misses the discrete equation.
const PATCHES: (usize, usize) = (32, 4);
/// The part of its share that completes a patch. Below 1, so that rounding does not lose the last.
const FULL_PATCH: f64 = 0.9;

impl ImplicitStepper<'_> {
    /// Lets the state jump to its constraints within an `instant`. The estimate of a step should not see that
    /// jump, but its solves are rough, and in a slender channel they leave a part that no shorter step lessens.
    pub(super) fn meet_constraints(&mut self, instant: f64) -> Result<()> {
        let (before, time) = (self.level.solution.clone(), self.level.data_time());
        let step = Step {
            end: time + instant,
            length: instant,
            latest: time + instant,
        };
        let accuracy = Accuracy {
            tolerance: self.solve_tolerance(None),
            floor: 0.0,
            strategy: Strategy::FIXED_STEP,
        };
        let after = match (self.system).step(
            &[(&self.level, 1.0)],
            &Scheme::Theta(1.0).tableau()?,
            step,
            accuracy,
        ) {
            Err(error) if error.is_numerical() => return Ok(()),
            outcome => outcome?,
        };
        // The algebraic fields hold an impulse now.
        let (basis, mut values) = (
            before.field().basis(),
            after.solution.field().dofs().to_vec(),
        );
        (self.algebraic().flat_map(|c| basis.dofs_of(c)))
            .for_each(|dof| values[dof] = before.field().dofs()[dof]);
        let mut state = Solution::new(before.placement(), Field::from_dofs(basis, values))?;
        state.warnings = before.warnings.clone();
        let level = self.system.start_from(state)?;
        self.level = self.system.renewed(&level, time)?;
        Ok(())
    }

    /// How fast the solution changes at present, relative to its variation.
    pub(super) fn rate(&self) -> f64 {
        let (basis, values) = (
            &self.system.equation.basis,
            self.level.solution.field().dofs(),
        );
        let (one, lumped, fixed) = (
            basis.constant(),
            self.system.lumped_mass(),
            &self.system.equation.terms.dirichlet.rows,
        );
        let rate = |&c: &usize| {
            let free = || {
                basis
                    .dofs_of(c)
                    .filter(|dof| fixed.binary_search(dof).is_err())
            };
            let total: f64 = free().map(|dof| one[dof] * lumped[dof]).sum();
            let patches = (basis.mesh().cell_count() / PATCHES.1).clamp(1, PATCHES.0) as f64;
            // A patch is a run of unknowns with its share of the mass. Its rate is ∫ (f − K u) / ∫ 1.
            let (mut squares, mut forcing, mut mass) = (0.0f64, 0.0, 0.0);
            for dof in free() {
                forcing += one[dof] * self.level.forcing[dof];
                mass += one[dof] * lumped[dof];
                if mass / total * patches >= FULL_PATCH {
                    squares += (forcing / mass).powi(2) * mass / total;
                    (forcing, mass) = (0.0, 0.0);
                }
            }
            let speed = Some(squares.sqrt())
                .filter(|speed: &f64| speed.is_finite())
                .unwrap_or(0.0);
            let (varying, whole) = (
                variation(basis, c, values, mean(basis, c, values)),
                self.scales.largest(c, &[]),
            );
            // A component that is still zero has no time scale of its own, and an even one has only its size.
            let reference = if varying > f64::EPSILON.sqrt() * whole {
                varying
            } else {
                whole
            };
            if reference > 0.0 {
                speed / reference
            } else {
                0.0
            }
        };
        self.system
            .differential
            .iter()
            .map(rate)
            .fold(0.0, f64::max)
    }
}
