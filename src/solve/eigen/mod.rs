//! Eigenvalues and modes nearest a shift.
//!
//! The eigenvalues λ of K u = λ M u nearest σ are the largest θ = 1/(λ − σ) of T = (K − σM)⁻¹ M.
//! Each product with T is a solve of the equation itself, so every constraint holds in a mode, and
//! a field without mass needs no special care.

mod mode;
mod pencil;
mod small;
mod subspace;

pub use mode::Mode;

use super::equation::Equation;
use crate::motion::{Placement, Solution};
use crate::space::Field;
use crate::{Error, Result};
use pencil::Pencil;
use small::Ritz;
use subspace::Subspace;

/// The most by which the nearest eigenvalue may be nearer to the shift than the furthest wanted.
/// The solves' rounding is magnified by this ratio.
const MOST_SPREAD: f64 = 1e4;
/// A shift that is an eigenvalue moves by this share of the largest eigenvalue of the mesh.
const FIRST_MOVE: f64 = 1e-7;
/// One that is too near an eigenvalue moves by this share of the distance to the furthest wanted.
const SECOND_MOVE: f64 = 7e-3;
const MOST_MOVES: usize = 4;
/// The search goes on past spurious modes, until it holds this many times the count, plus the
/// second figure.
const LONGEST_SEARCH: (usize, usize) = (3, 40);

/// Eigenvalue problems.
impl Equation<'_> {
    /// The `count` eigenvalues λ of a(u, v) = λ m(u, v) that are nearest to `shift`, nearest
    /// first, with their modes. A multiple eigenvalue is listed as often as it counts, and a
    /// complex one is followed by its conjugate.
    ///
    /// Every condition holds with zero data, and loads play no part. A mode of a run in time
    /// evolves like exp(−λt). The modes that only the stabilisation makes are left out.
    ///
    /// ```
    /// use alevem::prelude::*;
    /// use std::f64::consts::PI;
    ///
    /// let basis = Basis::new(&Mesh::square(30)?, Conforming::<3>)?;
    /// let modes = Equation::new(&basis, diffusion()).modes(3, 0.0)?;
    /// assert!(modes[0].eigenvalue().abs() < 1e-9);
    /// assert!((modes[2].eigenvalue() - PI * PI).abs() < 1e-3);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn modes(&self, count: usize, shift: f64) -> Result<Vec<Mode>> {
        self.modes_on(&Placement::identity(&self.basis, 0.0), count, shift)
    }

    /// [`Self::modes`] on a moved mesh, with coefficients taken at its time.
    ///
    /// ```
    /// use alevem::prelude::*;
    ///
    /// let basis = Basis::new(&Mesh::square(30)?, Conforming::<3>)?;
    /// let large = Prescribed::fixed(|x| std::f64::consts::PI * x).place(&basis, 0.0)?;
    /// let drum = Equation::new(&basis, diffusion()).dirichlet("all", |_| 0.0);
    /// assert!((drum.modes_on(&large, 1, 0.0)?[0].eigenvalue() - 2.0).abs() < 1e-4);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn modes_on(&self, placement: &Placement, count: usize, shift: f64) -> Result<Vec<Mode>> {
        if self.terms.is_nonlinear() {
            return Err(Error::invalid_input(
                "a nonlinear equation has modes only about a state; use `Equation::modes_about`",
            ));
        }
        let zero = Field::from_dofs(&self.basis, vec![0.0; self.basis.dof_count()]);
        self.modes_about(&Solution::new(placement, zero)?, count, shift)
    }

    /// [`Self::modes`] of the linearisation about a state, on that state's mesh. A steady state is
    /// stable if every eigenvalue has a positive real part.
    ///
    /// ```
    /// use alevem::prelude::*;
    ///
    /// // u′ = Δu + u − u³ returns to u = 1 at the rate 2.
    /// let basis = Basis::new(&Mesh::square(20)?, Conforming::<1>)?;
    /// let reaction = pointwise(|_, [u]| [(u.value.powi(3) - u.value, u.gradient)]);
    /// let equation = Equation::new_nonlinear(&basis, reaction).guess(|_| 0.9);
    /// let modes = equation.modes_about(&equation.solve()?, 1, 0.0)?;
    /// assert!((modes[0].eigenvalue() - 2.0).abs() < 1e-9);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn modes_about(&self, state: &Solution, count: usize, shift: f64) -> Result<Vec<Mode>> {
        self.validate()?;
        let cause = if count == 0 || count > self.basis.dof_count() {
            let most = self.basis.dof_count();
            format!(
                "the number of modes lies between 1 and that of the unknowns, {most}, not at {count}"
            )
        } else if !shift.is_finite() {
            format!("the shift must be a finite number, not {shift}")
        } else if !state.field().basis().matches(&self.basis) {
            "the state belongs to another basis than the equation".to_owned()
        } else if self.terms.supg {
            "SUPG changes the test functions of a run in time; drop `supg` to find modes".to_owned()
        } else {
            return search(&mut Pencil::new(self, state)?, count, shift);
        };
        Err(Error::invalid_input(cause))
    }
}

/// Moves the pole of T off any eigenvalue that it hits, and finds the modes.
fn search(pencil: &mut Pencil<'_>, count: usize, shift: f64) -> Result<Vec<Mode>> {
    let (mut pole, mut moves) = (shift, 0);
    loop {
        moves += 1;
        let may_move = moves <= MOST_MOVES;
        pole -= match around(pencil, count, [shift, pole], may_move) {
            Ok(Outcome::Modes(modes)) => return Ok(modes),
            Ok(Outcome::TooNear { reach }) => SECOND_MOVE * reach,
            Err(Error::SingularSystem { .. }) if moves == 1 => FIRST_MOVE * pencil.stiffness(),
            Err(error) => return Err(error),
        };
    }
}

enum Outcome {
    Modes(Vec<Mode>),
    /// One eigenvalue lies far nearer to the pole than the others, which lie within `reach`.
    TooNear {
        reach: f64,
    },
}

fn around(
    pencil: &mut Pencil<'_>,
    count: usize,
    [shift, pole]: [f64; 2],
    may_move: bool,
) -> Result<Outcome> {
    pencil.set_pole(pole)?;
    let mut subspace = Subspace::new(pencil.weights());
    // A pole that has moved changes the order a little, so one more mode has to be found.
    let mut wanted = count + usize::from(pole != shift);
    loop {
        let is_usable = |sizes: [f64; 2]| !may_move || sizes[0] <= MOST_SPREAD * sizes[1];
        let pairs = subspace.dominant(wanted, &mut |vector| pencil.apply(vector), is_usable)?;
        let sizes = [pairs.first(), pairs.last()].map(|pair| pair.map_or(0.0, Ritz::size));
        if !is_usable(sizes) {
            let reach = sizes[1].recip();
            return Ok(Outcome::TooNear { reach });
        }
        let mut modes = mode::genuine(pencil, &pairs, pole)?;
        let distance =
            |mode: &Mode, to: f64| (mode.eigenvalue() - to).hypot(mode.imaginary_eigenvalue());
        modes.sort_by(|a, b| distance(a, shift).total_cmp(&distance(b, shift)));
        // Whatever has not been found lies at least this far from the shift.
        let horizon = sizes[1].recip() - (pole - shift).abs();
        let is_last = pairs.len() < wanted || wanted >= LONGEST_SEARCH.0 * count + LONGEST_SEARCH.1;
        let is_nearest = |mode: &Mode| is_last || pole == shift || distance(mode, shift) <= horizon;
        if modes.get(count - 1).is_some_and(is_nearest) {
            modes.truncate(count);
            return Ok(Outcome::Modes(modes));
        }
        if is_last {
            return Err(Error::invalid_input(format!(
                "the mesh resolves only {} of the {count} modes nearest {shift}; \
                 try a finer mesh or a higher degree",
                modes.len()
            )));
        }
        wanted += count.saturating_sub(modes.len()).max(1 + wanted / 4);
    }
}
