//! Terms that are nonlinear in the fields, with their derivatives for Newton's method.

use alevem::form::{FieldState, Linearisation};
use alevem::io::Formula;
use alevem::prelude::*;

use super::Row;
use super::program::Program;
use crate::case::variables::{Variables, is_zero};

/// A reaction or a flux. Its results are its value, and then a record for each of its fields.
struct Term {
    test: usize,
    trials: Vec<usize>,
    first: usize,
}

/// ∂r/∂u and ∂r/∂∇u.
const REACTION_RECORD: usize = 3;
/// The same for each component of F.
const FLUX_RECORD: usize = 6;
/// ∂F₀/∂u.
const TRANSPORT_RECORD: usize = 2;

impl Term {
    /// The value, and the state of each field with its record.
    #[inline(always)]
    fn read<'a, const VALUE: usize, const RECORD: usize>(
        &'a self,
        results: &'a [f64],
        states: &'a [FieldState],
    ) -> (
        [f64; VALUE],
        impl Iterator<Item = (FieldState, [f64; RECORD])> + Clone,
    ) {
        let (value, records) = results[self.first..].split_at(VALUE);
        let records = self.trials.iter().zip(records.as_chunks().0);
        (
            std::array::from_fn(|i| value[i]),
            records.map(|(&trial, &record)| (states[trial], record)),
        )
    }

    /// It is finite if all its results are.
    #[inline(always)]
    fn sum(&self, results: &[f64], value: usize, record: usize) -> f64 {
        let length = value + record * self.trials.len();
        results[self.first..][..length].iter().sum()
    }
}

/// Σᵢ ∫ rᵢ vᵢ + Fᵢ · ∇vᵢ.
pub struct Residual {
    program: Program,
    fields: Vec<usize>,
    reactions: Vec<Term>,
    /// Each F(u, ∇u) with its part that is transport, F₀(u) = F(u, 0), if it has one.
    fluxes: Vec<(Term, Option<Term>)>,
}

impl Residual {
    pub fn new(variables: &Variables, rows: &[Row]) -> Result<Self> {
        let zero = variables.parse("0")?;
        let without_gradients = |formula: &Formula| {
            variables.with_fields(formula, |field| {
                Ok([variables.field(field).clone(), zero.clone(), zero.clone()])
            })
        };
        let (mut formulas, mut reactions, mut fluxes) = (Vec::new(), Vec::new(), Vec::new());
        // `slopes` is how many of the derivatives in the value and the gradient are wanted.
        let mut push = |test, parts: &[Formula], trials: Vec<usize>, slopes: usize| {
            let first = formulas.len();
            formulas.extend_from_slice(parts);
            for &trial in &trials {
                for part in parts {
                    formulas.extend_from_slice(&variables.slopes(part, trial)[..slopes]);
                }
            }
            Term {
                test,
                trials,
                first,
            }
        };
        for row in rows {
            if let Some(reaction) = row.reaction() {
                let trials = variables.fields_in([reaction]);
                reactions.push(push(row.test, std::slice::from_ref(reaction), trials, 3));
            }
            if let Some(flux @ [x, y]) = row.flux() {
                let trials = variables.fields_in(flux);
                let flat = [without_gradients(x)?, without_gradients(y)?];
                let varies = |part: &Formula| {
                    (trials.iter()).any(|&trial| !is_zero(&variables.slopes(part, trial)[0]))
                };
                let transport =
                    (flat.iter().any(varies)).then(|| push(row.test, &flat, trials.clone(), 1));
                fluxes.push((push(row.test, flux, trials, 3), transport));
            }
        }
        Ok(Self {
            program: Program::new(variables, &formulas, rows)?,
            fields: variables.fields_in(rows.iter().flat_map(Row::formulas)),
            reactions,
            fluxes,
        })
    }

    #[inline(always)]
    fn add_results(
        &self,
        terms: &mut Linearisation<'_>,
        results: &[f64],
        states: &[FieldState],
    ) -> f64 {
        let mut sum = 0.0;
        for term in &self.reactions {
            let ([reaction], records) = term.read::<1, REACTION_RECORD>(results, states);
            let slopes = records.map(|(u, [by_value, x, y])| (u, by_value, Vec2::new(x, y)));
            terms.reaction(term.test, reaction, slopes);
            sum += term.sum(results, 1, REACTION_RECORD);
        }
        for (term, transport) in &self.fluxes {
            let (flux, records) = term.read::<2, FLUX_RECORD>(results, states);
            let slopes = records
                .map(|(u, [x, xx, xy, y, yx, yy])| (u, Vec2::new(x, y), Mat2::new(xx, xy, yx, yy)));
            // A law such as u ∇u / |∇u| is undefined at a zero gradient, and holds no transport.
            let is_defined = |own: &&Term| own.sum(results, 2, TRANSPORT_RECORD).is_finite();
            match transport.as_ref().filter(is_defined) {
                None => terms.flux(term.test, flux.into(), slopes),
                Some(transport) => {
                    let (carried, records) = transport.read::<2, TRANSPORT_RECORD>(results, states);
                    let speeds = records.map(|(u, slope)| (u, Vec2::from(slope)));
                    terms.transport(term.test, carried.into(), speeds.clone());
                    let rest = (slopes.zip(speeds))
                        .map(|((u, by_value, tensor), (_, speed))| (u, by_value - speed, tensor));
                    terms.flux(term.test, Vec2::from(flux) - Vec2::from(carried), rest);
                }
            }
            sum += term.sum(results, 2, FLUX_RECORD);
        }
        sum
    }
}

impl NonlinearForm for Residual {
    #[inline(always)]
    fn add_to(&self, at: &Point, terms: &mut Linearisation<'_>) {
        self.program.run_about(
            at,
            terms,
            &self.fields,
            |terms, field| terms.state(field, at),
            |terms, results, states| self.add_results(terms, results, states),
        );
    }

    fn is_constant(&self) -> bool {
        self.program.is_steady
    }
}
