//! Carries a solution from one mesh to another of the same domain, in three steps.
//!
//! 1. The L² projection onto the new spaces, under the Dirichlet conditions.
//! 2. A correction, of the size of that projection's error, which makes each total exact.
//! 3. The projection onto the equation's constraints, such as ∇·u = 0.

mod constraints;
mod projection;
mod totals;

use super::equation::Equation;
use crate::motion::{Placement, Solution};
use crate::space::{Basis, Field};
use crate::{Error, Result};
use projection::Projected;
use totals::Contents;

/// What a transfer does about an equation's conditions and constraints.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Conditions {
    Met,
    /// They are left to the next step, because the state has yet to jump to them.
    Postponed,
}

impl Solution {
    /// The L² projection onto a basis on another mesh of the same domain, which `placement` puts
    /// in place. The spaces may differ, but not the number of components or where each lives.
    ///
    /// It has the order of the spaces, and keeps the integral of each component over each connected
    /// piece. A jump stays sharp where both meshes have a region of the same name.
    /// For a flow, use [`Equation::transfer`].
    ///
    /// ```
    /// use alevem::prelude::*;
    ///
    /// let old = Basis::new(&Mesh::square(30)?, Conforming::<2>)?;
    /// let u = Solution::interpolate(&Placement::identity(&old, 0.0), &old, |p| p.x.x.exp())?;
    /// let new = old.on_mesh(&Mesh::square(50)?)?;
    /// let v = u.transferred(&Placement::identity(&new, 0.0), &new)?;
    /// assert!((v.integrate(|p| v.value(p))? - u.integrate(|p| u.value(p))?).abs() < 1e-14);
    /// assert!((v.value_at(Vec2::new(0.5, 0.5))? - 0.5f64.exp()).abs() < 1e-3);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn transferred(&self, placement: &Placement, basis: &Basis) -> Result<Self> {
        Equation::new(basis, crate::form::mass()).transfer(self, placement)
    }
}

impl Equation<'_> {
    /// [`Solution::transferred`] onto this equation's basis, as a state that it can go on from.
    ///
    /// The result meets the Dirichlet and slip conditions. It also meets the equation of any
    /// multiplier, which is a field that the mass form leaves out and that is absent from its own
    /// equation. So a velocity comes out discretely free of divergence.
    ///
    /// ```
    /// use alevem::{prelude::*, problems::stokes};
    ///
    /// let old = Basis::new(&Mesh::square(20)?, ([Conforming::<2>; 2], DiscontinuousBelow::<2>))?;
    /// let swirl = |p: &Point| Vec2::new(p.x.y.sin(), (2.0 * p.x.x).cos());
    /// let u = Solution::interpolate(&Placement::identity(&old, 0.0), &old, swirl)?;
    /// let new = old.on_mesh(&Mesh::square(30)?)?;
    /// let v = stokes(&new, 1.0).transfer(&u, &Placement::identity(&new, 0.0))?;
    /// let divergence = |p: &Point| v.field().evaluate(0, p).1.x + v.field().evaluate(1, p).1.y;
    /// assert!(v.integrate(|p| divergence(p).abs())? < 1e-11);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn transfer(&self, solution: &Solution, placement: &Placement) -> Result<Solution> {
        self.transfer_keeping(solution, placement, None, Conditions::Met)
    }

    /// The same. With `contents`, it keeps the totals of the mass form in place of the integrals.
    pub(crate) fn transfer_keeping(
        &self,
        solution: &Solution,
        placement: &Placement,
        contents: Option<&Contents>,
        conditions: Conditions,
    ) -> Result<Solution> {
        self.validate()?;
        placement.require_fit(&self.basis)?;
        require_alike(solution.field().basis(), &self.basis)?;
        let placement = placement.with_correction(self.corrected);
        let Projected {
            mut values,
            sources,
        } = projection::project(self, solution, &placement, conditions)?;
        totals::restore(
            self,
            (solution, contents),
            (&placement, &sources),
            &mut values,
        )?;
        if conditions == Conditions::Met {
            constraints::impose(self, &placement, &mut values)?;
        }
        let mut transferred = Solution::new(&placement, Field::new(&self.basis, values)?)?;
        transferred.warnings = solution.warnings.clone();
        Ok(transferred)
    }
}

fn require_alike(old: &Basis, new: &Basis) -> Result<()> {
    let counts = [old, new].map(Basis::component_count);
    let kind = |basis: &Basis, c: usize| std::mem::discriminant(basis.support(c));
    let cause = if counts[0] != counts[1] {
        format!(
            "the solution has {} components, and the basis {}",
            counts[0], counts[1]
        )
    } else if let Some(c) = (0..counts[0]).find(|&c| kind(old, c) != kind(new, c)) {
        format!("component {c} lives on different parts of the two meshes")
    } else if old.is_axisymmetric() != new.is_axisymmetric() {
        "only one of the two bases is axisymmetric".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::invalid_input(format!(
        "a transfer needs the same fields, but {cause}; make the new basis with `Basis::on_mesh`"
    )))
}
