//! Incompressible flow of several fluids, in real units.

use crate::form::Linearisation;
use crate::prelude::*;

/// A Newtonian fluid.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fluid {
    /// The density ρ.
    pub density: f64,
    /// The dynamic viscosity μ.
    pub viscosity: f64,
}

impl Fluid {
    /// From its density and its dynamic viscosity.
    pub fn new(density: f64, viscosity: f64) -> Self {
        Self { density, viscosity }
    }
}

/// The equations ρ (∂u/∂t + u · ∇u) − ∇·(2μ ε(u)) + ∇p = ρ g and ∇·u = 0, with one fluid in each named
/// region. A later region takes the place of an earlier one, and `"all"` is the whole mesh.
///
/// The basis is that of [`stokes`](super::stokes). An interface takes its
/// [`surface_tension`](Equation::surface_tension), and moves by [`FreeSurface::by_flow`].
///
/// ```
/// use alevem::prelude::*;
/// use alevem::problems::{Fluid, fluids};
///
/// // Oil rests on water, and the pressure at the bottom carries both.
/// let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [2, 4])?.with_region("oil", |x| x[1] > 0.5)?;
/// let basis = Basis::new(&mesh, ([Conforming::<2>; 2], DiscontinuousBelow::<2>))?;
/// let layers = [("all", Fluid::new(1000.0, 1e-3)), ("oil", Fluid::new(800.0, 0.1))];
/// let rest = fluids(&basis, &layers, Vec2::new(0.0, -10.0))?.slip(["left", "right", "bottom"]).solve()?;
/// assert!((rest.component(2)?.value_at(Vec2::new(0.3, 0.0))? - 9000.0).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub fn fluids<'a>(basis: &Basis, regions: &[(&str, Fluid)], gravity: Vec2) -> Result<Equation<'a>> {
    Ok(FluidMap::new(basis.mesh(), regions, None)?.equation(basis, gravity))
}

/// The fluid in each cell, found again on each mesh.
#[derive(Clone)]
pub(super) struct FluidMap {
    regions: Vec<(String, Fluid)>,
    /// The region that holds none.
    solid: Option<String>,
    cells: Vec<Option<Fluid>>,
}

impl FluidMap {
    pub fn new(mesh: &Mesh, regions: &[(&str, Fluid)], solid: Option<&str>) -> Result<Self> {
        let is_sound = |fluid: &Fluid| {
            fluid.density >= 0.0
                && fluid.viscosity > 0.0
                && (fluid.density + fluid.viscosity).is_finite()
        };
        if let Some((name, fluid)) = regions.iter().find(|own| !is_sound(&own.1)) {
            return Err(Error::invalid_input(format!(
                "the fluid in `{name}` needs a positive viscosity and a density that is not negative, not {} and {}",
                fluid.viscosity, fluid.density
            )));
        }
        let mut map = Self {
            regions: regions
                .iter()
                .map(|&(name, fluid)| (name.to_owned(), fluid))
                .collect(),
            solid: solid.map(str::to_owned),
            cells: Vec::new(),
        };
        map.fill(mesh)?;
        Ok(map)
    }

    fn fill(&mut self, mesh: &Mesh) -> Result<()> {
        self.cells = vec![None; mesh.cell_count()];
        for (name, fluid) in &self.regions {
            match name.as_str() {
                "all" => self.cells.fill(Some(*fluid)),
                _ => (mesh.region(name)?.iter()).for_each(|&cell| self.cells[cell] = Some(*fluid)),
            }
        }
        let solid = (self.solid.as_ref()).map_or(Ok(&[][..]), |name| mesh.region(name))?;
        solid.iter().for_each(|&cell| self.cells[cell] = None);
        let is_empty =
            |&cell: &usize| self.cells[cell].is_none() && solid.binary_search(&cell).is_err();
        match (0..self.cells.len()).find(is_empty) {
            Some(cell) => Err(Error::invalid_input(format!(
                "cell {cell} holds no fluid; list its region, or start the list with \"all\""
            ))),
            None => Ok(()),
        }
    }

    /// The equations of flow, in the cells that hold a fluid.
    pub fn equation<'a>(&self, basis: &Basis, gravity: Vec2) -> Equation<'a> {
        let constraint = divergence().block(2, 0);
        let operator = self.with(move |fluid: Fluid| {
            2.0 * fluid.viscosity * symmetric_gradient() - constraint - constraint.transposed()
        });
        let weightless = Equation::new(basis, operator)
            .mass(self.with(|fluid: Fluid| fluid.density * mass().components(0..2)))
            .nonlinear(self.with(|fluid: Fluid| fluid.density * vector_convection()));
        if gravity == Vec2::zeros() {
            return weightless;
        }
        weightless.load(self.with(move |fluid: Fluid| source(move |_| fluid.density * gravity)))
    }

    fn with<F>(&self, form: F) -> ByFluid<F> {
        ByFluid {
            map: self.clone(),
            form,
        }
    }
}

/// The form that a function makes of the fluid in each cell.
struct ByFluid<F> {
    map: FluidMap,
    form: F,
}

macro_rules! by_fluid {
    ($($form:ident $terms:ident),*) => {$(
        impl<F: Fn(Fluid) -> G + Send + Sync, G: $form> $form for ByFluid<F> {
            #[inline(always)]
            fn add_to(&self, at: &Point, terms: &mut $terms<'_>) {
                if let Some(fluid) = self.map.cells[at.cell] {
                    (self.form)(fluid).add_to(at, terms);
                }
            }

            fn prepare(&mut self, mesh: &Mesh) -> Result<()> {
                self.map.fill(mesh)
            }

            fn is_constant(&self) -> bool {
                true
            }
        }
    )*};
}
by_fluid!(BilinearForm Integrand, LinearForm Load, NonlinearForm Linearisation);
