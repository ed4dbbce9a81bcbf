//! Solids at finite strain, on their own and in a fluid. Their equations hold on the reference mesh.

use super::fluids::{Fluid, FluidMap};
use crate::form::{Linearisation, Unknown};
use crate::prelude::*;

/// Above this λ/μ, a Poisson ratio of 0.495, a displacement alone starts to lock at finite strain.
const LOCKING: f64 = 100.0;

/// A hyperelastic solid in plane strain, or one of revolution.
///
/// A nearly incompressible one, such as rubber, needs its pressure as a field: end the basis with a
/// [`DiscontinuousBelow`] space of the displacement's degree, which lives where that does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Solid {
    is_neo_hookean: bool,
    density: f64,
    mu: f64,
    lambda: f64,
}

impl Solid {
    /// S = λ tr E I + 2μ E, with E = ½ (FᵀF − I). It suits large rotations with small strains.
    pub fn st_venant_kirchhoff(density: f64, mu: f64, lambda: f64) -> Self {
        Self {
            is_neo_hookean: false,
            density,
            mu,
            lambda,
        }
    }

    /// P = μ (F − F⁻ᵀ) + λ ln J F⁻ᵀ, which also resists a large compression.
    pub fn neo_hookean(density: f64, mu: f64, lambda: f64) -> Self {
        Self {
            is_neo_hookean: true,
            density,
            mu,
            lambda,
        }
    }

    /// The equilibrium −∇·P = ρ g of the displacement in the first two components. A
    /// [`traction`](Equation::traction) is per unit of reference area, and keeps its direction.
    /// The eigenvalues of [`modes_about`](Equation::modes_about) are the squares of the angular frequencies,
    /// or those for ρ = 1 if the solid has no density.
    ///
    /// ```
    /// use alevem::prelude::*;
    /// use alevem::problems::Solid;
    ///
    /// // With λ = 0, the pull μ (s − 1/s) stretches a block by the factor s = 2.
    /// let basis = Basis::new(&Mesh::square(10)?, [Conforming::<2>; 2])?;
    /// let block = Solid::neo_hookean(1.0, 2.0, 0.0).statics(&basis, Vec2::zeros())?.dirichlet("left", |_| 0.0);
    /// let d = block.traction("right", |_| Vec2::new(3.0, 0.0)).solve()?;
    /// assert!((d.value_at(Vec2::new(1.0, 0.5))? - 1.0).abs() < 1e-9);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn statics<'a>(self, basis: &Basis, gravity: Vec2) -> Result<Equation<'a>> {
        let stress = self.stress(basis, 0, 0)?;
        let density = if self.density > 0.0 {
            self.density
        } else {
            1.0
        };
        Ok(Equation::new(basis, self.stabilisation(0))
            .mass(density * mass().components(0..2))
            .nonlinear(stress)
            .source(move |_| self.density * gravity))
    }

    /// The motion ρ ∂v/∂t − ∇·P = ρ g and ∂d/∂t = v, for an [`Evolution`] under [`Identity`]. The velocity
    /// is in the first two components, and the displacement in the next two. A clamp holds both.
    ///
    /// ```
    /// use alevem::prelude::*;
    /// use alevem::problems::Solid;
    ///
    /// // A free block falls by ½ g t².
    /// let basis = Basis::new(&Mesh::square(5)?, [Conforming::<1>; 4])?;
    /// let block = Solid::st_venant_kirchhoff(3.0, 1.0, 1.0).dynamics(&basis, Vec2::new(0.0, -2.0))?;
    /// let end = Evolution::new(block, Identity, |_| 0.0)?.run_to(3.0)?;
    /// assert!((end.component(3)?.value_at(Vec2::new(0.5, 0.5))? + 9.0).abs() < 1e-4);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn dynamics<'a>(self, basis: &Basis, gravity: Vec2) -> Result<Equation<'a>> {
        let equation = Equation::new(
            basis,
            self.stiffened(-mass().block(2, 0) - mass().block(3, 1)),
        )
        .operator(self.stabilisation(2))
        .nonlinear(self.stress(basis, 0, 2)?);
        let inertia =
            self.density * mass().components(0..2) + self.stiffened(mass().components(2..4));
        Ok(equation
            .mass(inertia)
            .source(move |_| self.density * gravity))
    }

    /// The solid in one region, and [`fluids`](super::fluids) in the rest, as one system. The basis is
    /// `([Conforming::<K>; 2], DiscontinuousBelow::<K>.within(fluid), [Conforming::<K>; 2].within(solid))`:
    /// one velocity, the pressure, and the solid's displacement. A clamp holds velocity and displacement.
    ///
    /// Their interface moves by [`FreeSurface::by_velocity`]. The example `flag` shows it.
    pub fn in_fluid<'a>(
        self,
        basis: &Basis,
        region: &str,
        fluids: &[(&str, Fluid)],
        gravity: Vec2,
    ) -> Result<Equation<'a>> {
        let flow = FluidMap::new(basis.mesh(), fluids, Some(region))?.equation(basis, gravity);
        let inertia = self.density * mass().components(0..2) + mass().components(3..5);
        Ok(flow
            .lagrangian(region)
            .mass(inertia.within(region))
            .operator(-mass().block(3, 0) - mass().block(4, 1))
            .operator(self.stabilisation(3).within(region))
            .nonlinear(self.stress(basis, 0, 3)?.within(region))
            .load(source(move |_| self.density * gravity).within(region)))
    }

    /// Weighs a term of ∂d/∂t = v by μ / h². That equation is then as large as the momentum's, in any units.
    fn stiffened(self, form: Form<impl BilinearForm>) -> Form<impl BilinearForm> {
        form.weighted(move |at| self.mu / at.reference_area())
    }

    /// That of small strains, for the displacement in the components from `trial` on. A weight that followed
    /// the tangent would change as a beam turns, by more than its resistance to bending.
    fn stabilisation(self, trial: usize) -> Form<impl BilinearForm> {
        let alone = || 1.5 * self.mu * (diffusion() - diffusion().unstabilised()).stress();
        alone().block(0, trial) + alone().block(1, trial + 1)
    }

    /// ∫ P : ∇v in the equations from `test` on, for the displacement in the components from `trial` on.
    fn stress(
        self,
        basis: &Basis,
        test: usize,
        trial: usize,
    ) -> Result<Form<impl NonlinearForm + use<>>> {
        let Self {
            density,
            mu,
            lambda,
            ..
        } = self;
        if !(density >= 0.0
            && mu > 0.0
            && lambda > -2.0 / 3.0 * mu
            && (density + mu + lambda).is_finite())
        {
            return Err(Error::invalid_input(format!(
                "a solid needs a density that is not negative, μ > 0 and λ > −2μ/3, not {density}, {mu} and {lambda}"
            )));
        }
        let is_mixed = basis.component_count() > trial + 2;
        if lambda > LOCKING * mu && !is_mixed {
            return Err(Error::invalid_input(format!(
                "a solid with λ = {:.0} μ is nearly incompressible, and its displacement alone would lock; end the \
                 basis with a `DiscontinuousBelow` space for its pressure",
                lambda / mu
            )));
        }
        if is_mixed && lambda == 0.0 {
            return Err(Error::invalid_input(
                "a solid with λ = 0 has no pressure; leave that out of the basis",
            ));
        }
        Ok(Form::new(Stress {
            solid: self,
            test,
            trial,
            is_mixed,
        })
        .stress()
        .unstabilised())
    }

    /// The change of volume that λ resists: ln J, or tr E.
    #[inline(always)]
    fn dilatation<const N: usize>(self, Tensor { rows, hoop }: Tensor<N>) -> Dual<N> {
        match self.is_neo_hookean {
            true => ((rows[0].x * rows[1].y - rows[0].y * rows[1].x) * hoop).ln(),
            false => 0.5 * (rows[0].norm_squared() + rows[1].norm_squared() + hoop * hoop - 3.0),
        }
    }

    /// The stress P, where `tension` stands for λ times the dilatation.
    #[inline(always)]
    fn piola<const N: usize>(
        self,
        Tensor { rows, hoop }: Tensor<N>,
        tension: Dual<N>,
    ) -> Tensor<N> {
        let factor = tension - self.mu;
        if self.is_neo_hookean {
            let cofactors = [
                DualVector::new(rows[1].y, -rows[1].x),
                DualVector::new(-rows[0].y, rows[0].x),
            ];
            let area = rows[0].dot(cofactors[0]);
            return Tensor {
                rows: [0, 1].map(|i| self.mu * rows[i] + factor / area * cofactors[i]),
                hoop: self.mu * hoop + factor / hoop,
            };
        }
        // P = F S = (λ tr E − μ) F + μ F Fᵀ F.
        let row = |i: usize| {
            factor * rows[i]
                + self.mu * (rows[i].dot(rows[0]) * rows[0] + rows[i].dot(rows[1]) * rows[1])
        };
        Tensor {
            rows: [row(0), row(1)],
            hoop: (factor + self.mu * hoop * hoop) * hoop,
        }
    }
}

/// A tensor such as F or P: its rows in the plane, and its hoop component.
#[derive(Clone, Copy)]
struct Tensor<const N: usize> {
    rows: [DualVector<N>; 2],
    hoop: Dual<N>,
}

impl<const N: usize> Tensor<N> {
    /// F = I + ∇d.
    #[inline(always)]
    fn of(at: &Point, a: Unknown<N>, b: Unknown<N>) -> Self {
        Self {
            rows: [a.gradient + Vec2::x(), b.gradient + Vec2::y()],
            hoop: 1.0 + at.inverse_radius() * a.value,
        }
    }
}

/// The stress of a solid. If it `is_mixed`, the component after the displacement is p = −λ times the dilatation.
struct Stress {
    solid: Solid,
    test: usize,
    trial: usize,
    is_mixed: bool,
}

impl NonlinearForm for Stress {
    #[inline(always)]
    fn add_to(&self, at: &Point, terms: &mut Linearisation<'_>) {
        let (solid, curvature) = (self.solid, at.inverse_radius());
        if !self.is_mixed {
            let momentum = pointwise(|_, [a, b]| {
                let strain = Tensor::of(at, a, b);
                let stress = solid.piola(strain, solid.lambda * solid.dilatation(strain));
                [
                    (curvature * stress.hoop, stress.rows[0]),
                    (0.0.into(), stress.rows[1]),
                ]
            });
            return momentum.block(self.test, self.trial).add_to(at, terms);
        }
        let nothing = (0.0.into(), DualVector::zeros());
        let momentum = pointwise(|_, [a, b, p]| {
            let stress = solid.piola(Tensor::of(at, a, b), -p.value);
            [
                (curvature * stress.hoop, stress.rows[0]),
                (0.0.into(), stress.rows[1]),
                nothing,
            ]
        });
        let volume = pointwise(|_, [a, b, p]| {
            let excess = solid.dilatation(Tensor::of(at, a, b)) + p.value / solid.lambda;
            [nothing, nothing, (-excess, DualVector::zeros())]
        });
        (momentum.block(self.test, self.trial) + volume.block(self.trial, self.trial))
            .add_to(at, terms);
    }

    fn is_constant(&self) -> bool {
        true
    }
}
