//! The unknowns at one time, with the mesh that they give and the equation there.

use super::body::{BODY, BodyState};
use super::front::Front;
use super::sliver;
use crate::Result;
use crate::assembly::assembled::Assembled;
use crate::assembly::cell_matrix::CellMatrix;
use crate::assembly::conservation::WeightedLevel;
use crate::assembly::request::{Parts, Regime, Request};
use crate::linear::vector::{add_scaled, scale};
use crate::motion::{Placement, Solution};
use crate::solve::Equation;
use crate::solve::restraints::Restraints;
use crate::space::Field;
use std::ops::Range;

/// Where each kind of unknown lies: the fields, the displacements of the front's nodes, and the bodies.
#[derive(Clone)]
pub(crate) struct Layout {
    pub front: Range<usize>,
    pub bodies: Range<usize>,
}

impl Layout {
    pub(super) fn new(fields: usize, front: &Front, bodies: usize) -> Self {
        let end = fields + 2 * front.nodes.len();
        Self {
            front: fields..end,
            bodies: end..end + BODY * bodies,
        }
    }

    pub fn size(&self) -> usize {
        self.bodies.end
    }

    pub(super) fn body(&self, number: usize) -> usize {
        self.bodies.start + BODY * number
    }
}

pub(crate) struct State {
    pub values: Vec<f64>,
    pub solution: Solution,
    /// The mesh's displacement and velocity, in the basis of displacements.
    pub(super) displacement: Vec<f64>,
    pub(super) velocity: Vec<f64>,
    pub assembled: Assembled,
    /// M u.
    pub(super) mass: Vec<f64>,
    pub(super) restraints: Restraints,
}

/// The other levels of a step, each with its weight in the difference D y = Σ weight (y there − y here).
pub(super) type Others<'a> = &'a [(&'a State, f64)];

/// An equation, and how to assemble it.
#[derive(Clone, Copy)]
pub(super) struct Bulk<'a> {
    pub equation: &'a Equation<'a>,
    pub front: &'a Front,
    pub shares: Option<&'a [f64]>,
    /// The cells to assemble, if not all. Gauges are then left out, since they concern all.
    pub cells: Option<&'a [bool]>,
}

impl<'a> Bulk<'a> {
    pub fn regime(self) -> Regime {
        if self.equation.terms.mass.is_empty() {
            Regime::Steady
        } else {
            Regime::Moving
        }
    }

    pub fn request(self, solution: &'a Solution, parts: Parts) -> Request<'a> {
        let (evolves, supg) = (self.regime() == Regime::Moving, self.equation.terms.supg);
        let parts = Parts {
            mass: evolves,
            rate: evolves && supg,
            load: true,
            ..parts
        };
        Request {
            state: Some(solution.field()),
            is_iterate: parts.residual,
            shares: self.shares,
            cells: self.cells,
            ..Request::new(
                &self.equation.basis,
                solution.placement(),
                self.regime(),
                parts,
            )
        }
    }

    /// Places the mesh, imposes the constraints on the fields if it `imposes`, and assembles f − K u and M u into `assembled`.
    pub fn state(
        self,
        time: f64,
        mut values: Vec<f64>,
        [displacement, velocity]: [Vec<f64>; 2],
        mut assembled: Assembled,
        imposes: bool,
    ) -> Result<State> {
        let (equation, basis) = (self.equation, &self.equation.basis);
        let placement = self
            .front
            .place(time, &displacement, &velocity)?
            .with_correction(equation.corrected);
        let restraints = match self.cells {
            None => Restraints::new(equation, &placement)?,
            Some(_) => Restraints::of_slip(equation, &placement),
        };
        let fields = &mut values[..basis.dof_count()];
        if imposes {
            equation.terms.dirichlet.impose(basis, &placement, fields)?;
            restraints.impose(fields);
        }
        let (solution, mut mass) = (
            Solution::new(&placement, Field::from_dofs(basis, fields.to_vec()))?,
            Vec::new(),
        );
        assembled.assemble(
            &equation.terms,
            self.request(
                &solution,
                Parts {
                    residual: true,
                    ..Parts::default()
                },
            ),
        )?;
        sliver::add_weight(
            &equation.terms,
            self.front,
            &solution,
            self.cells,
            &mut assembled.load,
        );
        assembled.mass.multiply(&mut mass, fields);
        Ok(State {
            values,
            solution,
            displacement,
            velocity,
            assembled,
            mass,
            restraints,
        })
    }

    /// D(M u) + N D u + (K − G) u − f, in every row of the fields.
    pub fn excess(
        self,
        here: &State,
        others: Others<'_>,
        defect: &mut CellMatrix,
    ) -> Result<Vec<f64>> {
        let mut excess = here.assembled.load.clone();
        scale(&mut excess, -1.0);
        add_scaled(
            &mut excess,
            1.0,
            &here.difference(others, |state| &state.mass),
        );
        if here.assembled.rate.is_assembled() {
            (here.assembled.rate).add_product(
                &mut excess,
                1.0,
                &here.difference(others, |state| state.solution.field().dofs()),
            );
        }
        self.subtract_defect(here, others, defect, &mut excess)?;
        Ok(excess)
    }

    /// Takes G u, the defect of the conservation law, from a vector.
    pub fn subtract_defect(
        self,
        here: &State,
        others: Others<'_>,
        defect: &mut CellMatrix,
        excess: &mut [f64],
    ) -> Result<()> {
        if !here.assembled.records.is_empty() {
            let levels: Vec<_> = others
                .iter()
                .map(|(state, weight)| state.weighted(*weight, 0.0))
                .collect();
            defect.set_defect(&self.equation.basis, here.weighted(0.0, 1.0), &levels)?;
            defect.add_product(excess, -1.0, here.solution.field().dofs());
        }
        Ok(())
    }
}

impl State {
    pub fn placement(&self) -> &Placement {
        self.solution.placement()
    }

    pub(super) fn body(&self, layout: &Layout, number: usize) -> BodyState {
        BodyState::read(self.solution.time(), &self.values[layout.body(number)..])
    }

    /// D of a vector.
    pub(super) fn difference(&self, others: Others<'_>, of: impl Fn(&State) -> &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; of(self).len()];
        for (other, weight) in others {
            for ((sum, there), here) in sum.iter_mut().zip(of(other)).zip(of(self)) {
                *sum += weight * (there - here);
            }
        }
        sum
    }

    fn weighted(&self, difference: f64, convection: f64) -> WeightedLevel<'_> {
        WeightedLevel {
            placement: self.placement(),
            records: &self.assembled.records,
            difference,
            convection,
        }
    }
}
