//! What a mesh is refined for: a steady solution, or some eigenvalues.

use super::eigen::Mode;
use super::equation::Equation;
use super::indicator::{Indicators, LEAST_SIZE, Quantity};
use crate::Result;
use crate::motion::{Placement, Solution};

pub(super) trait Goal {
    type Found;

    /// `near` is the result on the mesh before.
    fn solve(
        &self,
        equation: &mut Equation<'_>,
        placement: &Placement,
        near: Option<&Self::Found>,
    ) -> Result<Self::Found>;

    fn indicators(&self, found: &Self::Found, tolerance: f64) -> Result<Indicators>;

    /// The relative difference between the results on two meshes. The indicators are the finer one's.
    fn distance(
        &self,
        coarse: &Self::Found,
        fine: &Self::Found,
        indicators: &Indicators,
    ) -> Result<f64>;
}

pub(super) struct Steady;

impl Goal for Steady {
    type Found = Solution;

    /// Newton's method starts from the last mesh's solution, so that it stays on the branch that it has found.
    fn solve(
        &self,
        equation: &mut Equation<'_>,
        placement: &Placement,
        near: Option<&Solution>,
    ) -> Result<Solution> {
        let Some(near) = near.filter(|_| equation.terms.is_nonlinear()) else {
            return equation.solve_on(placement);
        };
        let field = near
            .transferred(placement, &equation.basis)?
            .field()
            .clone();
        let count = equation.basis.component_count();
        let given =
            (equation.guess).replace((count, Box::new(move |at, c| field.evaluate(c, at).0)));
        let solution = equation.solve_on(placement);
        equation.guess = given;
        solution
    }

    fn indicators(&self, found: &Solution, tolerance: f64) -> Result<Indicators> {
        Indicators::new(found, Quantity::Steady, tolerance, &[])
    }

    fn distance(&self, coarse: &Solution, fine: &Solution, indicators: &Indicators) -> Result<f64> {
        indicators.distance(
            &coarse.transferred(fine.placement(), fine.field().basis())?,
            fine,
        )
    }
}

pub(super) struct Modes {
    pub count: usize,
    pub shift: f64,
}

impl Goal for Modes {
    type Found = Vec<Mode>;

    fn solve(
        &self,
        equation: &mut Equation<'_>,
        placement: &Placement,
        _: Option<&Vec<Mode>>,
    ) -> Result<Vec<Mode>> {
        equation.modes_on(placement, self.count, self.shift)
    }

    fn indicators(&self, modes: &Vec<Mode>, tolerance: f64) -> Result<Indicators> {
        let of = |shape: &Solution| Indicators::new(shape, Quantity::Eigenvalue, tolerance, &[]);
        let mut indicators = of(modes[0].shape())?;
        let shapes = modes
            .iter()
            .flat_map(|mode| [mode.shape()].into_iter().chain(mode.imaginary_shape()));
        for shape in shapes.skip(1) {
            indicators.include(&of(shape)?);
        }
        Ok(indicators)
    }

    fn distance(
        &self,
        coarse: &Vec<Mode>,
        fine: &Vec<Mode>,
        indicators: &Indicators,
    ) -> Result<f64> {
        // Modes that the spaces hold exactly, such as a constant, may have nothing but zero to compare with.
        if indicators.error < f64::EPSILON {
            return Ok(0.0);
        }
        let size = |mode: &Mode| mode.eigenvalue().hypot(mode.imaginary_eigenvalue());
        let least = LEAST_SIZE * fine.iter().map(size).fold(0.0, f64::max);
        let change = |(a, b): (&Mode, &Mode)| {
            (a.eigenvalue() - b.eigenvalue())
                .hypot(a.imaginary_eigenvalue() - b.imaginary_eigenvalue())
                / size(b).max(least)
        };
        Ok(coarse.iter().zip(fine).map(change).fold(0.0, f64::max))
    }
}
