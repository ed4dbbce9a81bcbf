//! Pointwise terms in the fields as forms. Where they are affine they become a bilinear form and a
//! load, and otherwise a nonlinear form whose tangent is their symbolic derivative.

mod linear;
mod nonlinear;
mod program;

use std::sync::Arc;

use alevem::io::Formula;
use alevem::prelude::*;

use super::model::Model;
use super::regional::{Classes, Piecewise, Site};
use super::variables::{Expression, Variables, combine, is_zero};
use linear::{Blocks, Loads};
use nonlinear::Residual;

/// The terms ∫ (r − f) v + F · ∇v of one field's equation, on one class of cells.
#[derive(Default)]
pub struct Row {
    pub test: usize,
    pub reaction: Option<Formula>,
    pub flux: Option<[Formula; 2]>,
    /// f, which uses no field.
    pub source: Option<Formula>,
    /// The formulas of the file that these are made of.
    pub origins: Vec<Expression>,
}

impl Row {
    /// Adds a source. One that depends on the fields joins the reaction.
    pub fn take_source(&mut self, variables: &Variables, source: &Formula) -> Result<()> {
        match &self.reaction {
            _ if variables.fields_in([source]).is_empty() => self.source = Some(source.clone()),
            Some(reaction) => self.reaction = Some(combine("a - b", [reaction, source])?),
            None => self.reaction = Some(combine("-a", [source])?),
        }
        Ok(())
    }

    fn reaction(&self) -> Option<&Formula> {
        self.reaction.as_ref().filter(|formula| !is_zero(formula))
    }

    fn flux(&self) -> Option<&[Formula; 2]> {
        self.flux.as_ref().filter(|pair| !pair.iter().all(is_zero))
    }

    /// The reaction and the flux.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.reaction.iter().chain(self.flux.iter().flatten())
    }
}

/// Where terms act.
#[derive(Clone, Copy)]
pub enum Over<'a> {
    Cells,
    Edges(&'a Boundary),
    /// The ends of a curve that lie on the second part.
    Ends(&'a Boundary, &'a Boundary),
}

/// Adds terms to an equation.
pub fn add(
    equation: Equation<'static>,
    model: &Arc<Model>,
    over: Over<'_>,
    rows: impl Fn(&Model, Site<'_>) -> Result<Vec<Row>> + Send + Sync + 'static,
) -> Result<Equation<'static>> {
    let (mut is_affine, mut has_fields) = (true, false);
    for site in Classes::of(&model.mesh).sites {
        for formula in rows(model, site)?.iter().flat_map(Row::formulas) {
            is_affine &= model.variables.is_affine(formula);
            has_fields |= !model.variables.fields_in([formula]).is_empty();
        }
    }
    let rows = Arc::new(rows);
    let shared = || (Arc::clone(model), Arc::clone(&rows));
    let equation = if !is_affine {
        let (own, rows) = shared();
        let build = move |site: Site<'_>| Residual::new(&own.variables, &rows(&own, site)?);
        let form = Form::new(Piecewise::new(&model.mesh, build)?);
        match over {
            Over::Cells => equation.nonlinear(form),
            Over::Edges(part) => equation.nonlinear(form.on(part)),
            Over::Ends(curve, part) => equation.nonlinear(form.at_ends_on(curve, part)),
        }
    } else if has_fields {
        let (own, rows) = shared();
        let build = move |site: Site<'_>| Blocks::new(&own.variables, &rows(&own, site)?);
        let form = Form::new(Piecewise::new(&model.mesh, build)?);
        match over {
            Over::Cells => equation.operator(form),
            Over::Edges(part) => equation.operator(form.on(part)),
            Over::Ends(curve, part) => equation.operator(form.at_ends_on(curve, part)),
        }
    } else {
        equation
    };
    let (own, rows) = shared();
    let build = move |site: Site<'_>| Loads::new(&own.variables, &rows(&own, site)?, is_affine);
    let loads = Piecewise::new(&model.mesh, build)?;
    Ok(match over {
        _ if loads.forms().iter().all(Loads::is_empty) => equation,
        Over::Cells => equation.load(loads),
        Over::Edges(part) => equation.load(Form::new(loads).on(part)),
        Over::Ends(curve, part) => equation.load(Form::new(loads).at_ends_on(curve, part)),
    })
}
