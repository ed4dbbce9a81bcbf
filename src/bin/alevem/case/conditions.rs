//! The tables `[[boundary]]`.

use std::collections::HashMap;
use std::sync::Arc;

use alevem::io::Formula;
use alevem::prelude::*;

use super::coefficient::{Coefficient, Scope};
use super::entry::Entry;
use super::model::Model;
use super::part;
use super::regional::Site;
use super::system::Law;
use super::terms::{self, Over, Row};
use super::unknown::{Kind, Support, Unknown};
use super::variables::{Expression, combine};

const KEYS: &[&str] = &[
    "on",
    "field",
    "dirichlet",
    "flux",
    "robin",
    "outflow",
    "open",
];

/// Adds all the conditions. Only a system has `laws`.
pub fn add(
    mut equation: Equation<'static>,
    root: &Entry,
    model: &Arc<Model>,
    laws: &[Arc<Law>],
) -> Result<Equation<'static>> {
    let (mesh, mut claimed) = (&model.mesh, HashMap::new());
    let periodic = part::periodic_edges(mesh);
    for table in root.each("boundary") {
        table.allow(KEYS)?;
        let on = table.require("on")?;
        let part = part::edges_named(on, mesh)?;
        let edges = part::edges(mesh, &part)?;
        if edges.is_empty()
            || edges
                .iter()
                .any(|edge| periodic.binary_search(edge).is_ok())
        {
            return Err(on.refuse("a periodic side takes no condition"));
        }
        for field in fields(table, model, &edges)? {
            for &edge in &edges {
                if let Some(line) = claimed.insert((field, edge), on.place.line.unwrap_or(1)) {
                    return Err(on.refuse(format_args!(
                        "some of these edges have a condition from line {line}; \
                         name parts that do not overlap"
                    )));
                }
            }
            let condition = Condition {
                table,
                model,
                part: &part,
                field,
                law: laws.get(field),
            };
            equation = condition.add_to(equation)?;
        }
    }
    Ok(equation)
}

/// Those that the table names, or else every continuous field on cells that reaches the edges.
fn fields(table: &Entry, model: &Model, edges: &[usize]) -> Result<Vec<usize>> {
    let reaches = |unknown: &Unknown| Ok(!unknown.support.among(&model.mesh, edges)?.is_empty());
    let mut fields = Vec::new();
    if table.get("field").is_none() {
        for (field, unknown) in model.unknowns.iter().enumerate() {
            let is_on_cells = unknown.kind == Kind::Conforming && unknown.support.curve().is_none();
            fields.extend((is_on_cells && reaches(unknown)?).then_some(field));
        }
    }
    for item in table.each("field") {
        let field = model.field_named(item)?;
        let unknown = &model.unknowns[field];
        let objection = match (unknown.kind, &unknown.support) {
            _ if fields.contains(&field) => "it is named twice",
            (Kind::Pressure, _) => "a pressure takes no condition; `mean` fixes its level",
            (Kind::Number, _)
                if ["dirichlet", "outflow", "open"]
                    .iter()
                    .any(|key| table.get(key).is_some()) =>
            {
                "a number takes only `flux` or `robin`"
            }
            (_, Support::Curve(curve))
                if table.get("dirichlet").is_none()
                    && end_edges(&model.mesh, curve, edges)?.is_empty() =>
            {
                "its curve has no end on this part; terms along the curve go in its `reaction`"
            }
            (_, Support::Region(_)) if !reaches(unknown)? => "it does not live on these edges",
            _ => {
                fields.push(field);
                continue;
            }
        };
        return Err(item.refuse(objection));
    }
    match fields.is_empty() {
        true => Err(table.refuse("it holds for no field; name one with `field`")),
        false => Ok(fields),
    }
}

/// The last edges of a curve, at those of its ends that lie on the sorted `edges`.
fn end_edges(mesh: &Mesh, curve: &Boundary, edges: &[usize]) -> Result<Vec<usize>> {
    let own = part::edges(mesh, curve)?;
    let count = |edges: &[usize]| {
        let mut counts = vec![0; mesh.vertex_count()];
        (edges.iter().flat_map(|&edge| mesh.edge_vertices(edge)))
            .for_each(|vertex| counts[vertex] += 1);
        counts
    };
    let (on_curve, on_part) = (count(&own), count(edges));
    let is_end = |vertex: &usize| on_curve[*vertex] == 1 && on_part[*vertex] > 0;
    let is_last = |edge: &usize| {
        edges.binary_search(edge).is_err() && mesh.edge_vertices(*edge).iter().any(is_end)
    };
    Ok(own.into_iter().filter(is_last).collect())
}

/// What one table says about one field.
struct Condition<'a> {
    table: &'a Entry,
    model: &'a Arc<Model>,
    part: &'a Boundary,
    field: usize,
    law: Option<&'a Arc<Law>>,
}

type Datum = Box<dyn Fn(&Point) -> f64 + Send + Sync>;

impl Condition<'_> {
    fn add_to(&self, mut equation: Equation<'static>) -> Result<Equation<'static>> {
        let Self {
            table, part, field, ..
        } = *self;
        table.exclusive("dirichlet", "flux")?;
        table.exclusive("dirichlet", "robin")?;
        table.exclusive("dirichlet", "open")?;
        table.exclusive("flux", "robin")?;
        let is_outflow = table.optional("outflow", Entry::flag)? == Some(true);
        if is_outflow {
            table.exclusive("dirichlet", "outflow")?;
            equation = equation.outflow_component(part, field);
        }
        if let Some(value) = table.get("open") {
            equation = equation.open_component(part, field, self.datum(value, Scope::Wall)?);
        }
        let lets_through = is_outflow || table.get("open").is_some();
        match ["dirichlet", "flux", "robin"].map(|key| table.get(key)) {
            [Some(value), ..] => {
                Ok(equation.dirichlet_component(part, field, self.datum(value, Scope::Wall)?))
            }
            [_, Some(flux), _] if flux.says_exact() && lets_through => {
                Err(flux.refuse("the exact flux is the whole one; drop `outflow` and `open`"))
            }
            [_, Some(flux), _] if flux.says_exact() => self.add_exact_flux(equation, flux),
            [_, Some(flux), _] => {
                let flux = self.expression(flux)?;
                self.add_flux(equation, flux.formula.clone(), vec![flux])
            }
            [.., Some(robin)] => {
                robin.allow(&["coefficient", "value"])?;
                let coefficient = self.expression(robin.require("coefficient")?)?;
                let value = self.expression(robin.require("value")?)?;
                let own = self.model.variables.field(field);
                let flux = combine("a - b*c", [&value.formula, &coefficient.formula, own])?;
                self.add_flux(equation, flux, vec![coefficient, value])
            }
            _ if lets_through => Ok(equation),
            _ => Err(table.refuse("give `dirichlet`, `flux`, `robin`, `open` or `outflow = true`")),
        }
    }

    fn datum(&self, entry: &Entry, scope: Scope) -> Result<Datum> {
        if !entry.says_exact() {
            let value = Coefficient::read(entry, scope)?;
            return Ok(Box::new(move |at| value.at(at)));
        }
        let exact = self.model.exact_of(self.field, &entry.place)?.clone();
        let model = Arc::clone(self.model);
        Ok(Box::new(move |at| model.value(&exact, at)))
    }

    /// A formula on the part, whose fields must live wherever this one does.
    fn expression(&self, entry: &Entry) -> Result<Expression> {
        let (model, mesh) = (self.model, &self.model.mesh);
        let expression = model.variables.read(entry, Scope::Wall)?;
        let own = &model.unknowns[self.field].support;
        let edges = part::edges(mesh, self.part)?;
        let edges = match own.curve() {
            Some(curve) => end_edges(mesh, curve, &edges)?,
            None => own.among(mesh, &edges)?,
        };
        for field in model.variables.fields_in([&expression.formula]) {
            let unknown = &model.unknowns[field];
            if unknown.support.among(mesh, &edges)? != edges {
                let name = &unknown.name;
                return Err(entry.refuse(format_args!("`{name}` does not live on all these edges")));
            }
        }
        Ok(expression)
    }

    /// The flux that enters is a source on the edges.
    fn add_flux(
        &self,
        equation: Equation<'static>,
        flux: Formula,
        origins: Vec<Expression>,
    ) -> Result<Equation<'static>> {
        let test = self.field;
        let over = match self.model.unknowns[test].support.curve() {
            Some(curve) => Over::Ends(curve, self.part),
            None => Over::Edges(self.part),
        };
        terms::add(equation, self.model, over, move |model, _| {
            let mut row = Row {
                test,
                origins: origins.clone(),
                ..Row::default()
            };
            row.take_source(&model.variables, &flux)?;
            Ok(vec![row])
        })
    }

    fn add_exact_flux(
        &self,
        equation: Equation<'static>,
        entry: &Entry,
    ) -> Result<Equation<'static>> {
        let law = self
            .law
            .ok_or_else(|| entry.refuse("only a system has its flux derived"))?;
        if self.model.mesh.boundary(self.part).is_err()
            || self.model.unknowns[self.field].support.curve().is_some()
        {
            return Err(entry.refuse("only the flux through the boundary is derived"));
        }
        let (test, law, place) = (self.field, Arc::clone(law), entry.place.clone());
        terms::add(
            equation,
            self.model,
            Over::Edges(self.part),
            move |model, site: Site<'_>| {
                let is_present = model.unknowns[test].support.holds(site);
                let source = is_present.then(|| law.exact_inflow(model, site, &place));
                Ok(vec![Row {
                    test,
                    source: source.transpose()?,
                    ..Row::default()
                }])
            },
        )
    }
}
