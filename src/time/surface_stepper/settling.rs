//! The steady shape of a free surface, by steps in pseudo-time.

use super::SurfaceStepper;
use crate::linear::vector::{add_scaled, weighted_norm};
use crate::{Error, Result, Vec2};

/// The accuracy of a steady shape, the most pseudo-steps to it, and the factor between their lengths.
const STEADY_TOLERANCE: f64 = 1e-7;
const MOST_PSEUDO_STEPS: usize = 80;
const PSEUDO_GROWTH: f64 = 6.0;
/// The Jacobians that a pseudo-step may spend. A shorter step is the cheaper cure.
const PSEUDO_TRIES: usize = 2;
/// A pseudo-step that changes the state by less than this many errors of its solve has not changed it.
const UNCHANGED: f64 = 100.0;
/// After this many of those in a row, the first state was the steady one.
const IDLE_PSEUDO_STEPS: usize = 14;

impl SurfaceStepper<'_> {
    /// Finds a steady state by Euler steps of growing length, at the present time. They keep what the
    /// motion keeps, such as the area of a drop, which a steady equation alone would leave open.
    pub fn settle(&mut self) -> Result<()> {
        let (time, mut length, mut idle, mut has_moved, mut failure) =
            (self.level.solution.time(), 1.0, 0, false, None);
        for _ in 0..MOST_PSEUDO_STEPS {
            self.system.renew_jacobian();
            let state = match Self::euler(
                &mut self.system,
                &self.sizes,
                &self.level,
                (time, length),
                (STEADY_TOLERANCE, PSEUDO_TRIES),
            ) {
                Err(error) if error.is_numerical() && idle == 0 => {
                    (length, failure) = (length / PSEUDO_GROWTH.powf(1.5), Some(error));
                    continue;
                }
                // A step so long that rounding stops it has nothing left to find.
                Err(error) if error.is_numerical() => return Ok(()),
                outcome => outcome?,
            };
            let mut change = state.values.clone();
            add_scaled(&mut change, -1.0, &self.level.values);
            // These follow from the rest, and at rest they may be nothing but noise.
            let algebraic = self
                .sizes
                .algebraic
                .iter()
                .flat_map(|&c| self.system.equation.basis.dofs_of(c));
            algebraic.for_each(|dof| change[dof] = 0.0);
            if self.system.equation.is_floating {
                // A free body creeps at the speed of the mesh's error, which any step shows if it is long enough.
                take_out_translation(&mut change[self.system.own.layout.front.clone()]);
            }
            let weights = self
                .sizes
                .weights(&state.values, self.system.scales(), STEADY_TOLERANCE);
            let is_unchanged = weighted_norm(&change, &weights) < UNCHANGED;
            // The first step finds the algebraic fields, however short it is.
            has_moved |= !is_unchanged && self.is_consistent;
            let warnings = self.level.solution.warnings.clone();
            self.adopt(state, length)?;
            self.level.solution.warnings = warnings;
            (idle, length) = (
                if is_unchanged { idle + 1 } else { 0 },
                length * PSEUDO_GROWTH,
            );
            if idle > 0 && has_moved || idle == IDLE_PSEUDO_STEPS {
                self.is_consistent = false;
                return Ok(());
            }
        }
        Err(match failure {
            Some(
                error @ (Error::FoldedCell { .. }
                | Error::BoundaryCrossed { .. }
                | Error::NotFinite { .. }),
            ) => error,
            _ => self.singular(
                &self.level,
                "it comes to no rest; if it only drifts, use `Equation::without_rigid_motions`",
            ),
        })
    }
}

/// Subtracts the mean from the moves of some nodes, which are given in pairs.
fn take_out_translation(moves: &mut [f64]) {
    let moves = moves.as_chunks_mut::<2>().0;
    let mean = moves.iter().map(|&own| Vec2::from(own)).sum::<Vec2>() / moves.len() as f64;
    moves
        .iter_mut()
        .for_each(|own| *own = (Vec2::from(*own) - mean).into());
}
