//! Numbers that a case asks for: the tables `[[probe]]`, `[[integral]]` and `[[flux]]`.

use alevem::io::Formula;
use alevem::prelude::*;

use super::entry::Entry;
use super::model::{Model, scope_of};
use super::part;
use super::reading::Reading;
use super::unknown::{Kind, Support};
use super::variables::Expression;

/// Of each kind. An integral costs a pass over the mesh at every step.
const MOST_QUANTITIES: usize = 1000;

pub struct Quantity {
    pub name: String,
    measure: Measure,
}

enum Measure {
    Probe(Expression, Support, Vec2),
    Integral(Expression, Support),
    /// Of a field, through a part.
    Flux(usize, Boundary),
}

/// The probes, the integrals and the fluxes. No two have one name, and none has one of `taken`.
pub fn read(root: &Entry, model: &Model, taken: &[String]) -> Result<Vec<Quantity>> {
    let mut quantities: Vec<Quantity> = Vec::new();
    for kind in ["probe", "integral", "flux"] {
        for table in root.each_up_to(kind, MOST_QUANTITIES)? {
            let measure = match kind {
                "probe" => Measure::probe(table, model)?,
                "integral" => Measure::integral(table, model)?,
                _ => Measure::flux(table, model)?,
            };
            let name = table.require("name")?.text()?.to_owned();
            let quantity = Quantity { name, measure };
            let mut names = taken
                .iter()
                .chain(quantities.iter().map(|other| &other.name));
            if names.any(|name| *name == quantity.name) {
                return Err(table
                    .require("name")?
                    .refuse("another column has this name"));
            }
            quantities.push(quantity);
        }
    }
    Ok(quantities)
}

impl Measure {
    fn probe(table: &Entry, model: &Model) -> Result<Self> {
        table.allow(&["name", "of", "at", "on"])?;
        let (support, of) = (Support::read(table, &model.mesh)?, table.require("of")?);
        let expression = match support {
            Support::Curve(_) => model.expression(of, &support)?,
            _ => model.variables.read(of, scope_of(&support))?,
        };
        let fields = model.variables.fields_in([&expression.formula]);
        let is_on_curve = |&field: &usize| model.unknowns[field].support.curve().is_some();
        if support.curve().is_none() && fields.iter().any(is_on_curve) {
            return Err(of.refuse("a field on a curve needs `on`, the curve to look on"));
        }
        Ok(Self::Probe(
            expression,
            support,
            table.require("at")?.point()?,
        ))
    }

    fn integral(table: &Entry, model: &Model) -> Result<Self> {
        table.allow(&["name", "of", "on", "within"])?;
        let support = Support::read(table, &model.mesh)?;
        Ok(Self::Integral(
            model.expression(table.require("of")?, &support)?,
            support,
        ))
    }

    fn flux(table: &Entry, model: &Model) -> Result<Self> {
        table.allow(&["name", "field", "on"])?;
        let field = match model.unknowns.len() {
            1 if table.get("field").is_none() => 0,
            _ => model.field_named(table.require("field")?)?,
        };
        let (on, unknown) = (table.require("on")?, &model.unknowns[field]);
        let part = part::edges_named(on, &model.mesh)?;
        let edges = part::edges(&model.mesh, &part)?;
        if unknown.kind != Kind::Conforming || unknown.support.curve().is_some() {
            return Err(table.refuse("it needs a conforming field that lives on cells"));
        }
        if unknown.support.among(&model.mesh, &edges)?.is_empty() {
            return Err(on.refuse(format_args!(
                "`{}` does not live on these edges",
                unknown.name
            )));
        }
        Ok(Self::Flux(field, part))
    }
}

impl Quantity {
    /// The value, or why there is none.
    pub fn value(&self, reading: Reading<'_>) -> Result<f64> {
        match &self.measure {
            Measure::Probe(of, support, position) => {
                probed(reading, &of.formula, support, *position)
            }
            Measure::Integral(of, support) => {
                reading.integrate(support, |at| reading.evaluate(&of.formula, at))
            }
            Measure::Flux(field, part) => reading.flux(*field, part),
        }
    }
}

fn probed(
    reading: Reading<'_>,
    formula: &Formula,
    support: &Support,
    position: Vec2,
) -> Result<f64> {
    let model = reading.model;
    let placement = reading.solution.placement();
    let at = match support.curve() {
        Some(curve) => placement.locate_on(curve, position)?,
        None => placement.locate(position)?,
    };
    for field in model.variables.fields_in([formula]) {
        let unknown = &model.unknowns[field];
        if support.curve().is_none() && !unknown.support.holds(reading.site(&at)) {
            let cause = format!("`{}` does not live at its position", unknown.name);
            return Err(Error::invalid_input(cause));
        }
    }
    match reading.evaluate(formula, &at) {
        value if value.is_finite() => Ok(value),
        value => Err(Error::invalid_input(format!("its formula gives {value}"))),
    }
}
