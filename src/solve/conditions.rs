//! Boundary conditions.

use super::Equation;
use crate::Vec2;
use crate::form::{mass, source};
use crate::mesh::Boundary;
use crate::motion::Point;
use crate::space::Values;

/// Boundary conditions. A part is `"all"`, a name, or an array of names. For
/// ∂u/∂t + ∇·(b u) − ∇·(K∇u) = f on a wall that moves at w, the flux that enters is
/// q = (K∇u − (b − w) u) · n. Where a Dirichlet condition holds, it overrides the others.
///
/// Data given as one `f64` hold for every component, and an array holds for the first ones.
impl<'a> Equation<'a> {
    /// u = g, for every component if g gives one `f64`, and for the first ones if it gives an array.
    /// Where two such conditions meet, the later one holds.
    pub fn dirichlet<V: Values>(
        self,
        part: impl Into<Boundary>,
        g: impl Fn(&Point) -> V + Send + Sync + 'a,
    ) -> Self {
        self.amend(|equation| {
            let basis = &equation.basis;
            let (edges, count) = (basis.mesh().boundary(part)?, basis.components_given::<V>()?);
            equation.dirichlet.add(
                basis,
                edges,
                0..count,
                Box::new(move |at, c| g(at).component(c)),
            )
        })
    }

    /// u = g for one component only, as on a slip wall.
    pub fn dirichlet_component(
        self,
        part: impl Into<Boundary>,
        component: usize,
        g: impl Fn(&Point) -> f64 + Send + Sync + 'a,
    ) -> Self {
        self.amend(|equation| {
            let (basis, range) = (&equation.basis, component..component.saturating_add(1));
            basis.require_component(component)?;
            equation.dirichlet.add(
                basis,
                basis.mesh().boundary(part)?,
                range,
                Box::new(move |at, _| g(at)),
            )
        })
    }

    /// q = g: a prescribed flux enters.
    pub fn flux<V: Values + 'a>(
        self,
        part: impl Into<Boundary>,
        g: impl Fn(&Point) -> V + Send + Sync + 'a,
    ) -> Self {
        self.load(source(g).on(part.into()))
    }

    /// q + α u = g, for each component that g gives a value for.
    pub fn robin<V: Values + 'a>(
        self,
        part: impl Into<Boundary>,
        alpha: impl Fn(&Point) -> f64 + Send + Sync + 'a,
        g: impl Fn(&Point) -> V + Send + Sync + 'a,
    ) -> Self {
        let (part, count) = (
            part.into(),
            V::COUNT.unwrap_or(self.basis.component_count()),
        );
        self.operator(mass().weighted(alpha).components(0..count).on(part.clone()))
            .flux(part, g)
    }

    /// K∇u · n = 0: whatever convection and the wall's motion carry across, crosses freely.
    /// A [`Self::flux`] or [`Self::robin`] on the same part then concerns the diffusive flux alone.
    pub fn outflow(self, part: impl Into<Boundary>) -> Self {
        let (part, components) = (part.into(), 0..self.basis.component_count());
        components.fold(self, |equation, c| equation.outflow_component(&part, c))
    }

    /// [`Self::outflow`] for one component only. A field that does not diffuse needs it on any wall
    /// that moves into the domain.
    pub fn outflow_component(self, part: impl Into<Boundary>, component: usize) -> Self {
        self.amend(|equation| {
            equation.basis.require_component(component)?;
            let (edges, all) = (
                equation.basis.mesh().boundary(part)?,
                &mut equation.terms.outflow,
            );
            all.extend(edges.into_iter().map(|edge| (edge, component)));
            all.sort_unstable();
            all.dedup();
            Ok(())
        })
    }

    /// σ n = g for the vector in the first two components, where σ is the stress in the equation's forms.
    pub fn traction(
        self,
        part: impl Into<Boundary>,
        g: impl Fn(&Point) -> Vec2 + Send + Sync + 'a,
    ) -> Self {
        let part = part.into();
        self.outflow(part.clone()).flux(part, g)
    }
}
