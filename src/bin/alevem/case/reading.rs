//! The fields of one state as the user knows them: their values, integrals and errors.

use alevem::io::Formula;
use alevem::prelude::*;

use super::coefficient::{Coefficient, values};
use super::density::Density;
use super::model::Model;
use super::regional::{Regional, Site};
use super::simulation::Simulation;
use super::unknown::Support;

#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub model: &'a Model,
    pub solution: &'a Solution,
    equation: &'a Equation<'static>,
    density: Option<&'a Density>,
}

impl<'a> Reading<'a> {
    pub fn new(model: &'a Model, simulation: &'a dyn Simulation) -> Self {
        Self {
            model,
            solution: simulation.solution(),
            equation: simulation.equation(),
            density: simulation.density(),
        }
    }

    pub fn mesh(self) -> &'a Mesh {
        self.solution.field().basis().mesh()
    }

    pub fn site(self, at: &Point) -> Site<'a> {
        let (mesh, cell) = (self.mesh(), at.cell);
        Site { mesh, cell }
    }

    /// The value and the gradient of a field.
    pub fn field(self, field: usize, at: &Point) -> (f64, Vec2) {
        match self.density {
            Some(density) => density.at(self.solution, at),
            None => self.solution.field().evaluate(field, at),
        }
    }

    /// The value of a formula in the point and the fields.
    pub fn evaluate(self, formula: &Formula, at: &Point) -> f64 {
        let fields = (0..self.model.unknowns.len()).map(|field| self.field(field, at));
        let fields = fields.flat_map(|(value, gradient)| [value, gradient.x, gradient.y]);
        formula.evaluate(&values(at).into_iter().chain(fields).collect::<Vec<_>>())
    }

    pub fn integrate(
        self,
        over: &Support,
        integrand: impl Fn(&Point) -> f64 + Sync,
    ) -> Result<f64> {
        let inside = |at: &Point| match over.holds(self.site(at)) {
            true => integrand(at),
            false => 0.0,
        };
        match over.curve() {
            Some(curve) => self.solution.integrate_on(curve, &integrand),
            None => self.solution.integrate(inside),
        }
    }

    /// ∫ u, where the field lives.
    pub fn integral(self, field: usize) -> Result<f64> {
        self.integrate(&self.model.unknowns[field].support, |at| {
            self.field(field, at).0
        })
    }

    /// The sum of ∫ c u over the fields that have a time derivative ∂(c u)/∂t.
    pub fn mass(self) -> Result<f64> {
        let mut sum = 0.0;
        for (field, unknown) in self.model.unknowns.iter().enumerate() {
            sum += match &unknown.capacity {
                _ if unknown.is_algebraic => 0.0,
                None => self.integral(field)?,
                Some(capacity) => self.integrate(&unknown.support, |at| {
                    self.regional(capacity, at).map_or(f64::NAN, |c| c.at(at))
                        * self.field(field, at).0
                })?,
            };
        }
        Ok(sum)
    }

    /// The total F · n of a field that enters by a part. That is the library's flux less the content
    /// c u w · n that the part sweeps over, on each of its sides.
    pub fn flux(self, field: usize, part: &Boundary) -> Result<f64> {
        let (whole, unknown) = (
            self.equation.flux_through(part, self.solution)?[field],
            &self.model.unknowns[field],
        );
        if self.model.is_steady || unknown.is_algebraic {
            return Ok(whole);
        }
        let swept = |at: &Point| {
            let (first, second) = self.mesh().edge_cells(at.edge().unwrap_or_default());
            let capacity = |cell: usize| {
                let site = Site {
                    mesh: self.mesh(),
                    cell,
                };
                let own = match &unknown.capacity {
                    _ if !unknown.support.holds(site) => 0.0,
                    None => 1.0,
                    Some(capacity) => capacity.at(site).map_or(f64::NAN, |c| c.at(at)),
                };
                if cell == at.cell { own } else { -own }
            };
            let jump: f64 = second.into_iter().chain([first]).map(capacity).sum();
            jump * self.field(field, at).0 * at.mesh_velocity.dot(&at.normal)
        };
        Ok(whole - self.solution.integrate_on(part, swept)?)
    }

    fn regional(self, values: &'a Regional<Coefficient>, at: &Point) -> Option<&'a Coefficient> {
        values.uniform().or_else(|| values.at(self.site(at)).ok())
    }

    /// The exact solution of a field with its derivatives. It is zero where the file gives none.
    pub fn exact(self, field: usize, at: &Point) -> Taylor {
        let exact = self.model.unknowns[field].exact.as_ref();
        exact
            .and_then(|exact| self.regional(exact, at))
            .map_or(Taylor::from(0.0), |exact| {
                let [value] = Exact::new(|x, y, t| exact.formula.evaluate(&[x, y, t])).evaluate(at);
                if !(value.value() + value.gradient().sum()).is_finite() {
                    exact.fail(None);
                }
                value
            })
    }

    /// `l2_true` and `h1_true` of a field, if it has an exact solution.
    pub fn errors(self, field: usize) -> Option<Result<[f64; 2]>> {
        self.model.unknowns[field].exact.as_ref()?;
        // The axis has no weight in these norms, and a formula may well be 0/0 there.
        let exact = |at: &Point| match self.model.is_axisymmetric && at.x.x <= 0.0 {
            true => Taylor::from(0.0),
            false => self.exact(field, at),
        };
        Some(match self.density {
            Some(density) => density.errors(self.solution, exact),
            None => (self.solution.errors_by(field..field + 1, |at, _| exact(at)))
                .map(|errors| [errors.l2_true, errors.h1_true]),
        })
    }

    /// The same over all the fields that have one.
    pub fn total_errors(self) -> Option<Result<[f64; 2]>> {
        let errors = (0..self.model.unknowns.len()).filter_map(|field| self.errors(field));
        errors.reduce(|total, own| {
            let (total, own) = (total?, own?);
            Ok([0, 1].map(|norm| total[norm].hypot(own[norm])))
        })
    }
}
