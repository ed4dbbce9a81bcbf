//! All the formulas that a form needs at a point, evaluated in one pass.

use std::cell::RefCell;

use alevem::Result;
use alevem::form::FieldState;
use alevem::io::{Formula, FormulaList};
use alevem::motion::Point;

use super::Row;
use crate::case::coefficient::{VARIABLES, values};
use crate::case::variables::{Expression, Variables};

/// The buffers of one thread, which only grow.
#[derive(Default)]
struct Scratch {
    variables: Vec<f64>,
    results: Vec<f64>,
    states: Vec<FieldState>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

pub struct Program {
    list: FormulaList,
    result_count: usize,
    variable_count: usize,
    field_count: usize,
    /// The results, if they are the same everywhere.
    constants: Option<Vec<f64>>,
    origins: Vec<Expression>,
    pub is_steady: bool,
}

impl Program {
    pub fn new(variables: &Variables, formulas: &[Formula], rows: &[Row]) -> Result<Self> {
        let finite_constant = |formula: &Formula| formula.as_constant().filter(|x| x.is_finite());
        Ok(Self {
            list: FormulaList::new(formulas)?,
            result_count: formulas.len(),
            variable_count: variables.count(),
            field_count: variables.field_count(),
            constants: formulas.iter().map(finite_constant).collect(),
            origins: rows.iter().flat_map(|row| row.origins.clone()).collect(),
            is_steady: !formulas.iter().any(|formula| formula.uses("t")),
        })
    }

    /// Hands the results to `add`, for formulas that use no field.
    #[inline(always)]
    pub fn run(&self, at: &Point, add: impl FnOnce(&[f64])) {
        match &self.constants {
            Some(results) => add(results),
            None => self.run_about(
                at,
                &mut (),
                &[],
                |_, _| FieldState::default(),
                |_, results, _| {
                    add(results);
                    results.iter().sum()
                },
            ),
        }
    }

    /// Reads some fields from `terms`, and hands it to `add` with the results and the state of
    /// each field. That returns a sum of the results that it has used, to be checked.
    #[inline(always)]
    pub fn run_about<T>(
        &self,
        at: &Point,
        terms: &mut T,
        fields: &[usize],
        state: impl Fn(&mut T, usize) -> FieldState,
        add: impl FnOnce(&mut T, &[f64], &[FieldState]) -> f64,
    ) {
        SCRATCH.with_borrow_mut(
            #[inline(always)]
            |scratch| {
                let variables = at_least(&mut scratch.variables, self.variable_count);
                let states = at_least(&mut scratch.states, self.field_count);
                let results = at_least(&mut scratch.results, self.result_count);
                variables[..VARIABLES.len()].copy_from_slice(&values(at));
                for &field in fields {
                    let u = state(terms, field);
                    variables[Variables::position(field)..][..3].copy_from_slice(&[
                        u.value,
                        u.gradient.x,
                        u.gradient.y,
                    ]);
                    states[field] = u;
                }
                self.list.evaluate(variables, results);
                if !add(terms, results, states).is_finite() {
                    self.blame(variables);
                }
            },
        );
    }

    /// Notes which formula of the file has no value here, or else no derivative.
    #[cold]
    fn blame(&self, variables: &[f64]) {
        let fails = |formula: &Formula| !formula.evaluate(variables).is_finite();
        let culprit = self.origins.iter().find(|origin| fails(&origin.formula));
        if let Some(origin) = culprit.or(self.origins.first().filter(|_| self.origins.len() == 1)) {
            origin.place.fail(None);
        }
    }
}

#[inline(always)]
fn at_least<T: Default + Clone>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    if buffer.len() < length {
        buffer.resize(length, T::default());
    }
    &mut buffer[..length]
}
