//! One step of an implicit scheme.

use super::predictor::Predictor;
use super::scheme::Tableau;
use crate::assembly::cell_matrix::CellMatrix;
use crate::assembly::conservation::{Records, Share};
use crate::linear::vector::{add_scaled, irregular, scale};
use crate::motion::{AleMap, Placement, Solution};

use crate::solve::newton::Task;
use crate::solve::stages::{Coupling, Past, Regime, Stage};
use crate::solve::statistics::timed;
use crate::solve::{Equation, Solver};
use crate::space::Field;
use crate::{Error, Result};

/// A state, with all that a step from it needs of the equation there.
pub(super) struct Level {
    pub solution: Solution,
    /// M u.
    mass: Vec<f64>,
    /// f − K u and N, for the explicit half of the θ-scheme.
    forcing: Vec<f64>,
    rate: CellMatrix,
    records: Records,
}

pub(super) struct Stepper<'a> {
    pub equation: Equation<'a>,
    pub solver: Solver,
    /// The components that have a time derivative.
    pub differential: Vec<usize>,
    map: Box<dyn AleMap + 'a>,
    regime: Regime,
    stages: Vec<Stage>,
    pub predictor: Predictor,
    values: Vec<f64>,
    known: Vec<f64>,
}

impl<'a> Stepper<'a> {
    pub fn start(
        equation: Equation<'a>,
        map: Box<dyn AleMap + 'a>,
        initial: Solution,
    ) -> Result<(Self, Level)> {
        let regime = if map.is_fixed() {
            Regime::Resting
        } else {
            Regime::Moving
        };
        let (basis, values) = (&equation.basis, initial.field().dofs());
        let mut solver = Solver::new();
        let mut stage = Stage::new(initial.placement().clone());
        solver.statistics.assemblies += 1;
        timed(&mut solver.statistics.assembly_time, || {
            stage.assemble(&equation, regime, values, false)
        })?;

        let assembled = &stage.assembled;
        let (mut mass, mut forcing) = (vec![0.0; values.len()], assembled.load.clone());
        assembled.mass.add_product(&mut mass, 1.0, values);
        assembled.operator.add_product(&mut forcing, -1.0, values);
        let (mut sample, arbitrary) = (vec![0.0; values.len()], irregular(values.len()));
        assembled
            .mass
            .add_product(&mut sample, 1.0, &arbitrary.collect::<Vec<_>>());
        let has_mass = |&row: &u32| sample[row as usize] != 0.0;
        let differential: Vec<usize> = (0..basis.component_count())
            .filter(|&c| basis.numbers(c).iter().any(has_mass))
            .collect();
        if differential.is_empty() {
            return Err(Error::invalid_input(
                "the mass form is zero, so nothing evolves; use `Equation::solve`",
            ));
        }
        equation.mark_differential(|component| differential.contains(&component));
        let predictor = Predictor::new(initial.time(), values);
        let level = Level {
            mass,
            forcing,
            rate: assembled.rate.clone(),
            records: assembled.records.clone(),
            solution: initial,
        };
        let (stages, values, known) = (vec![stage], Vec::new(), Vec::new());
        Ok((
            Self {
                equation,
                solver,
                differential,
                map,
                regime,
                stages,
                predictor,
                values,
                known,
            },
            level,
        ))
    }

    /// The state after one step. `length` is given apart from `end` so that equal steps are equal
    /// to the last bit, and can share a matrix.
    pub fn step(
        &mut self,
        from: &Level,
        tableau: &Tableau,
        end: f64,
        length: f64,
    ) -> Result<Level> {
        let has_algebraic = self.differential.len() < self.equation.basis.component_count();
        if tableau.theta < 1.0 && has_algebraic {
            return Err(Error::invalid_input(
                "with θ below 1, a field without a time derivative oscillates for ever; use the default scheme",
            ));
        }
        let time = |&node: &f64| {
            if node == 1.0 {
                end
            } else {
                from.solution.time() + node * length
            }
        };
        let times: Vec<f64> = tableau.nodes.iter().map(time).collect();
        let coupling = Coupling::new(&tableau.inverse / length);
        let explicit = (1.0 - tableau.theta) / tableau.theta;
        let start = std::time::Instant::now();
        let prepared = self
            .prepare_stages(from, &times, &coupling)
            .and_then(|has_changed| {
                self.prepare_known(from, &coupling, explicit)
                    .map(|()| has_changed)
            });
        self.solver.statistics.assembly_time += start.elapsed();

        let (equation, basis) = (&self.equation, &self.equation.basis);
        let is_free = |&c: &usize| {
            !equation.dirichlet.constrains(basis, c)
                && equation.means.iter().all(|mean| mean.0 != c)
        };
        let balanced: Vec<usize> = self.differential.iter().copied().filter(is_free).collect();
        let task = Task {
            equation,
            regime: self.regime,
            same_matrices: !prepared?,
            stages: &mut self.stages,
            coupling: &coupling,
            past: Some(Past {
                values: from.solution.field().dofs(),
                known: &self.known,
                rate: (&from.rate, 1.0 - tableau.theta),
            }),
            balanced: &balanced,
            may_be_singular: has_algebraic,
        };
        self.solver.solve_stages(task, &mut self.values)?;
        let start = std::time::Instant::now();
        self.predictor.learn(&times, &self.values);

        let last = &self.stages[times.len() - 1];
        let field = Field::from_dofs(
            basis,
            self.values[self.values.len() - basis.dof_count()..].to_vec(),
        );
        let (mut mass, mut forcing) = (vec![0.0; basis.dof_count()], last.assembled.load.clone());
        last.assembled
            .mass
            .add_product(&mut mass, 1.0, field.dofs());
        add_scaled(&mut forcing, -1.0, self.solver.operator_product());
        add_scaled(&mut forcing, last.assembled.shift, &mass);
        self.solver.statistics.solve_time += start.elapsed();
        Ok(Level {
            solution: self
                .solver
                .solution(&last.placement, field, self.regime, tableau.theta)?,
            mass,
            forcing,
            rate: last.assembled.rate.clone(),
            records: last.assembled.records.clone(),
        })
    }

    /// Places and assembles each stage about its first guess. Returns whether a matrix has changed.
    fn prepare_stages(&mut self, from: &Level, times: &[f64], coupling: &Coupling) -> Result<bool> {
        let (equation, basis) = (&self.equation, &self.equation.basis);
        let mut has_changed = self.stages.len() != times.len();
        self.stages.resize_with(times.len(), || {
            Stage::new(from.solution.placement().clone())
        });
        self.values.resize(times.len() * basis.dof_count(), 0.0);
        for ((stage, &time), values) in self
            .stages
            .iter_mut()
            .zip(times)
            .zip(self.values.chunks_mut(basis.dof_count()))
        {
            stage.placement = match self.regime {
                Regime::Moving => place(&mut *self.map, equation, time)?,
                _ => stage.placement.at_time(time),
            };
            stage.shift = if times.len() == 1 {
                coupling.shift
            } else {
                0.0
            };
            self.predictor.predict(time, values);
            equation.dirichlet.impose(basis, &stage.placement, values)?;
            self.solver.statistics.assemblies += 1;
            has_changed |= match stage.assemble(equation, self.regime, values, false) {
                // The guess may have left the range in which a residual is defined.
                Err(Error::NotFinite { .. }) if equation.is_nonlinear() => {
                    values.copy_from_slice(from.solution.field().dofs());
                    equation.dirichlet.impose(basis, &stage.placement, values)?;
                    stage.assemble(equation, self.regime, values, false)?
                }
                outcome => outcome?,
            };
        }
        Ok(has_changed)
    }

    /// The terms that the start of the step gives, and each stage's conservation defect.
    fn prepare_known(&mut self, from: &Level, coupling: &Coupling, explicit: f64) -> Result<()> {
        let (basis, weights) = (&self.equation.basis, &coupling.matrix);
        self.known.clear();
        for i in 0..self.stages.len() {
            self.known.extend_from_slice(&from.mass);
            let known = &mut self.known[i * from.mass.len()..];
            scale(known, weights.row(i).sum());
            if explicit > 0.0 {
                add_scaled(known, explicit, &from.forcing);
            }
            if from.records.iter().all(Vec::is_empty) {
                continue;
            }
            // The θ-scheme has one defect for the step, which each end takes its share of.
            let theta = 1.0 / (1.0 + explicit);
            let mut defect = std::mem::take(&mut self.stages[i].defect);
            let share = |j: usize| Share {
                placement: &self.stages[j].placement,
                records: &self.stages[j].assembled.records,
                difference: theta * weights[(i, j)],
                convection: if i == j { theta } else { 0.0 },
            };
            let mut others: Vec<Share<'_>> = (0..self.stages.len())
                .filter(|&j| j != i)
                .map(share)
                .collect();
            others.push(Share {
                placement: from.solution.placement(),
                records: &from.records,
                difference: -theta * weights.row(i).sum(),
                convection: 1.0 - theta,
            });
            defect.set_defect(basis, share(i), &others)?;
            if explicit > 0.0 {
                defect.add_product(known, explicit, from.solution.field().dofs());
            }
            self.stages[i].defect = defect;
        }
        Ok(())
    }
}

/// Asks a map for a placement, and holds it to what was asked.
pub(super) fn place(map: &mut dyn AleMap, equation: &Equation<'_>, time: f64) -> Result<Placement> {
    let placement = map.place(&equation.basis, time)?;
    placement.require_fit(&equation.basis)?;
    if placement.time() != time {
        return Err(Error::invalid_input(format!(
            "the map was asked for t = {time}, and returned a placement at t = {}",
            placement.time()
        )));
    }
    Ok(placement.with_correction(equation.corrected))
}
