//! Any system ∂(c u)/∂t + r − ∇·F = f: the tables `[[field]]`.

use std::sync::Arc;

use alevem::io::Formula;
use alevem::prelude::*;

use super::coefficient::{Scope, VARIABLES};
use super::entry::{Entry, Place};
use super::forms::{Capacities, Operator};
use super::model::{Model, scope_of};
use super::regional::{Classes, Piecewise, Regional, Site, optional_at};
use super::terms::{self, Over, Row};
use super::unknown::{Kind, Support, Unknown, read_regional};
use super::variables::{Expression, SUFFIXES, combine};

/// The work on a cell grows with the square of the number of fields.
const MOST_FIELDS: usize = 32;
#[rustfmt::skip]
const KEYS: &[&str] = &[
    "name", "reaction", "flux", "source", "capacity", "initial", "exact", "mean", "space", "within", "on",
];

pub fn unknowns(root: &Entry, mesh: &Mesh, degree: usize) -> Result<Vec<Unknown>> {
    let tables = root.each_up_to("field", MOST_FIELDS)?;
    if tables.is_empty() {
        return Err(root.refuse("a system needs at least one `[[field]]`"));
    }
    let mut taken: Vec<String> = VARIABLES.map(str::to_owned).into();
    taken.extend(["exact", "mesh_velocity"].map(str::to_owned));
    let read = |table: &Entry| {
        table.allow(KEYS)?;
        let entry = table.require("name")?;
        let name = entry.text()?;
        entry.blame(Formula::parse("0", &[name]))?;
        for suffix in SUFFIXES.into_iter().chain(["_flux", "_exact", "_error"]) {
            let own = format!("{name}{suffix}");
            if taken.contains(&own) || root.visible(&own) != own {
                return Err(entry.refuse(format_args!(
                    "`{own}` has another meaning already; give the field another name"
                )));
            }
            taken.push(own);
        }
        let unknown = Unknown::read(name, table, mesh, root.get("time").is_none())?;
        if unknown.kind == Kind::Pressure && degree < 2 {
            return Err(table
                .require("space")?
                .refuse("a pressure needs a degree of 2 or more"));
        }
        Ok(unknown)
    };
    tables.iter().map(read).collect()
}

/// The terms of one field's equation.
pub struct Law {
    field: usize,
    reaction: Option<Regional<Expression>>,
    flux: Option<Regional<[Expression; 2]>>,
    source: Option<Regional<Expression>>,
    /// The place of `source = "exact"`.
    manufactured: Option<Place>,
}

pub fn laws(root: &Entry, model: &Model) -> Result<Vec<Arc<Law>>> {
    let tables = root.each("field").iter().enumerate();
    (tables.map(|(field, table)| Law::read(field, table, model).map(Arc::new))).collect()
}

/// The equation without its boundary conditions.
pub fn equation(
    root: &Entry,
    model: &Arc<Model>,
    laws: &[Arc<Law>],
    basis: &Basis,
) -> Result<Equation<'static>> {
    let support = |law: &Law| &model.unknowns[law.field].support;
    let in_cells: Vec<Arc<Law>> = (laws.iter())
        .filter(|law| support(law).curve().is_none())
        .cloned()
        .collect();
    let mut equation = Equation::new(basis, Operator::default());
    equation = terms::add(equation, model, Over::Cells, move |model, site| {
        let present = (in_cells.iter()).filter(|law| model.unknowns[law.field].support.holds(site));
        present.map(|law| law.row(model, site)).collect()
    })?;
    for (law, table) in laws.iter().zip(root.each("field")) {
        if let Some(curve) = support(law).curve() {
            let law = Arc::clone(law);
            let rows = move |model: &Model, site: Site<'_>| Ok(vec![law.row(model, site)?]);
            equation = terms::add(equation, model, Over::Edges(curve), rows)?;
        }
        if let Some(weight) = law.stabilising_weight(model)? {
            let stabilisation = weight * (mass() - mass().unstabilised());
            equation = equation.operator(stabilisation.block(law.field, law.field));
        }
        if law.is_momentum(model) {
            // The label alone makes its conditions tractions.
            equation = equation.operator((0.0 * diffusion()).stress().block(law.field, law.field));
        }
        if let Some(mean) = table.optional("mean", Entry::real)? {
            equation = equation.mean_value(law.field, mean);
        }
    }
    let is_plain = |unknown: &Unknown| unknown.capacity.is_none() && !unknown.is_algebraic;
    if model.is_steady || model.unknowns.iter().all(is_plain) {
        return Ok(equation);
    }
    if model.has_spare_number {
        let spare = model.unknowns.len();
        return Ok(equation.mass(mass().once().block(spare, spare)));
    }
    if model.unknowns.iter().all(|unknown| unknown.is_algebraic) {
        return Ok(equation.quasi_static());
    }
    let own = Arc::clone(model);
    let build = move |site: Site<'_>| Capacities::new(&own.unknowns, site);
    Ok(equation.mass(Piecewise::new(&model.mesh, build)?))
}

/// A tensor of rank one, written with seven digits, may miss its zero eigenvalue by this share.
const ROUNDING: f64 = 1e-6;

impl Law {
    fn read(field: usize, table: &Entry, model: &Model) -> Result<Self> {
        let (mesh, support) = (&model.mesh, &model.unknowns[field].support);
        // In cells, the fields that a formula may use depend on its region.
        let formula = |entry: &Entry| match support {
            Support::Curve(_) => model.expression(entry, support),
            _ => model.variables.read(entry, scope_of(support)),
        };
        let scalar = |entry: &Entry| read_regional(entry, mesh, support, formula);
        let vector = |entry: &Entry| read_regional(entry, mesh, support, |own| own.pair(formula));
        let manufactured = table.get("source").filter(|entry| entry.says_exact());
        let law = Self {
            field,
            reaction: table.optional("reaction", scalar)?,
            flux: table.optional("flux", vector)?,
            source: match manufactured {
                Some(_) => None,
                None => table.optional("source", scalar)?,
            },
            manufactured: manufactured.map(|entry| entry.place.clone()),
        };
        law.refuse_backward_diffusion(model)?;
        Ok(law)
    }

    /// Whether the field is the velocity of a fluid, as a constant multiple of a pressure in its flux shows.
    fn is_momentum(&self, model: &Model) -> bool {
        let is_pressed = |c: usize| {
            let factor =
                |part: &Expression| model.variables.slopes(&part.formula, c)[0].as_constant();
            let mut parts = self.flux.iter().flat_map(Regional::values).flatten();
            model.unknowns[c].kind == Kind::Pressure
                && parts.any(|part| factor(part).is_some_and(|factor| factor != 0.0))
        };
        let unknown = &model.unknowns[self.field];
        unknown.kind == Kind::Conforming
            && unknown.support.curve().is_none()
            && (0..model.unknowns.len()).any(is_pressed)
    }

    /// Many write the flux as −K∇u, which here would make heat flow from cold to hot.
    fn refuse_backward_diffusion(&self, model: &Model) -> Result<()> {
        let (variables, unknown) = (&model.variables, &model.unknowns[self.field]);
        for [x, y] in self.flux.iter().flat_map(Regional::values) {
            let uses = |c| {
                [x, y]
                    .iter()
                    .any(|part| variables.uses_gradient(&part.formula, c))
            };
            let is_coupled = (0..model.unknowns.len()).any(|c| c != self.field && uses(c));
            let slope = |part: &Expression, axis: usize| {
                variables.slopes(&part.formula, self.field)[1 + axis].as_constant()
            };
            let is_negative = |(part, axis)| slope(part, axis).is_some_and(|slope| slope < 0.0);
            let evolves = !(model.is_steady || unknown.is_algebraic);
            if evolves && !is_coupled && [(x, 0), (y, 1)].into_iter().any(is_negative) {
                return Err(x.place.refuse(format_args!(
                    "this is diffusion backwards in time; the equation has −∇·flux, \
                     so write [\"{0}_x\", \"{0}_y\"] for diffusion",
                    unknown.name
                )));
            }
            // The symmetric part of the tensor [[a, b], [c, d]] has a negative eigenvalue if 4 a d < (b + c)².
            if let [Some(a), Some(b), Some(c), Some(d)] =
                [slope(x, 0), slope(x, 1), slope(y, 0), slope(y, 1)]
                && evolves
                && !is_coupled
                && unknown.support.curve().is_none()
                && 4.0 * a * d < (1.0 - ROUNDING) * (b + c).powi(2)
            {
                return Err(x.place.refuse(format_args!(
                    "along some direction this is diffusion backwards in time; \
                     check which part has {0}_x, and which {0}_y",
                    unknown.name
                )));
            }
        }
        Ok(())
    }

    /// An equation such as w = u² sees only the projections of w. Without a time derivative or a
    /// diffusion of its own, the rest of w needs the stabilisation of its reaction.
    fn stabilising_weight(&self, model: &Model) -> Result<Option<f64>> {
        let (variables, unknown) = (&model.variables, &model.unknowns[self.field]);
        let is_virtual = unknown.kind == Kind::Conforming && unknown.support.curve().is_none();
        if !(is_virtual && (model.is_steady || unknown.is_algebraic)) {
            return Ok(None);
        }
        for site in Classes::of(&model.mesh).sites {
            if !unknown.support.holds(site) {
                continue;
            }
            let row = self.row(model, site)?;
            let diffuses = |part| variables.uses_gradient(part, self.field);
            let reaction = row
                .reaction
                .as_ref()
                .filter(|_| !row.flux.iter().flatten().any(diffuses));
            let Some(reaction) = reaction.filter(|own| variables.uses_value(own, self.field))
            else {
                continue;
            };
            let [slope, ..] = variables.slopes(reaction, self.field);
            return Ok(Some(slope.as_constant().unwrap_or(1.0)));
        }
        Ok(None)
    }

    fn row(&self, model: &Model, site: Site<'_>) -> Result<Row> {
        let (reaction, source) = (
            optional_at(&self.reaction, site)?,
            optional_at(&self.source, site)?,
        );
        let flux = optional_at(&self.flux, site)?;
        let origins = reaction
            .into_iter()
            .chain(source)
            .chain(flux.into_iter().flatten());
        let mut row = Row {
            test: self.field,
            reaction: reaction.map(|own| own.formula.clone()),
            flux: flux.map(|pair| pair.each_ref().map(|part| part.formula.clone())),
            source: None,
            origins: origins.cloned().collect(),
        };
        if model.unknowns[self.field].support.curve().is_none() {
            (row.origins.iter()).try_for_each(|origin| model.require_fields(origin, site))?;
        }
        match (source, &self.manufactured) {
            (Some(source), _) => row.take_source(&model.variables, &source.formula)?,
            (_, Some(place)) => {
                row.source = Some(self.manufactured_source(model, &row, site, place)?)
            }
            _ => {}
        }
        Ok(row)
    }

    /// The source ∂(c u)/∂t + r − ∇·F of the exact solution.
    fn manufactured_source(
        &self,
        model: &Model,
        row: &Row,
        site: Site<'_>,
        place: &Place,
    ) -> Result<Formula> {
        let unknown = &model.unknowns[self.field];
        if unknown.support.curve().is_some() || unknown.kind == Kind::Number {
            return Err(place.refuse("only a field on cells has its source derived"));
        }
        let differentiable = |formula: Formula| match formula.uses("X") || formula.uses("Y") {
            true => {
                Err(place.refuse("no source can be derived from a flux or a capacity in X and Y"))
            }
            false => Ok(formula),
        };
        let mut source = differentiable(self.exact_content(model, site, place)?)?.derivative("t");
        if let Some(reaction) = &row.reaction {
            source = combine(
                "a + b",
                [&source, &with_exact(model, reaction, site, place)?],
            )?;
        }
        for (part, axis) in row.flux.iter().flatten().zip(["x", "y"]) {
            let part = differentiable(with_exact(model, part, site, place)?)?;
            source = combine("a - b", [&source, &part.derivative(axis)])?;
            if model.is_axisymmetric && axis == "x" {
                source = combine("a - b/c", [&source, &part, &model.variables.parse("x")?])?;
            }
        }
        Ok(source)
    }

    /// c u of the exact solution, or zero if there is no time derivative.
    fn exact_content(&self, model: &Model, site: Site<'_>, place: &Place) -> Result<Formula> {
        let unknown = &model.unknowns[self.field];
        if model.is_steady || unknown.is_algebraic {
            return model.variables.parse("0");
        }
        let [value, ..] = model.exact_at(self.field, site, place)?;
        let Some(capacity) = optional_at(&unknown.capacity, site)? else {
            return Ok(value);
        };
        let capacity = model.variables.widened(&capacity.formula, Scope::Domain)?;
        combine("a*b", [&capacity, &value])
    }

    /// The flux (F + c u w) · n of the exact solution that enters through a wall moving at w, or its traction.
    pub fn exact_inflow(&self, model: &Model, site: Site<'_>, place: &Place) -> Result<Formula> {
        let (variables, content) = (&model.variables, self.exact_content(model, site, place)?);
        let mut inflow = variables.parse("0")?;
        for (axis, [normal, speed]) in [["nx", "wx"], ["ny", "wy"]].into_iter().enumerate() {
            let flux = match optional_at(&self.flux, site)? {
                Some(flux) if self.is_momentum(model) => self.stress(model, &flux[axis].formula)?,
                Some(flux) => flux[axis].formula.clone(),
                None => variables.parse("0")?,
            };
            let mut whole = with_exact(model, &flux, site, place)?;
            if !self.is_momentum(model) {
                whole = combine("a + b*c", [&whole, &content, variables.of_point(speed)])?;
            }
            inflow = combine("a + b*c", [&inflow, &whole, variables.of_point(normal)])?;
        }
        Ok(inflow)
    }

    /// A flux of momentum less its carried part: what remains at zero gradients, and vanishes with the field.
    fn stress(&self, model: &Model, flux: &Formula) -> Result<Formula> {
        let (variables, zero) = (&model.variables, model.variables.parse("0")?);
        let level = |is_kept: bool| {
            variables.with_fields(flux, |field| {
                let value = if is_kept || field != self.field {
                    variables.field(field)
                } else {
                    &zero
                };
                Ok([value, &zero, &zero].map(Formula::clone))
            })
        };
        combine("a - b + c", [flux, &level(true)?, &level(false)?])
    }
}

fn with_exact(model: &Model, formula: &Formula, site: Site<'_>, place: &Place) -> Result<Formula> {
    (model.variables).with_fields(formula, |field| model.exact_at(field, site, place))
}
