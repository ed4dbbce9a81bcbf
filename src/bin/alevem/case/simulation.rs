//! A problem under way: steady, or in time on a mesh whose motion is given.

use std::sync::Arc;

use alevem::prelude::*;
use alevem::solve::Statistics;
use alevem::time::Checkpoint;

use super::density::Density;
use super::entry::Entry;
use super::model::Model;
use super::timing::{self, Timing};
use super::{front, motion, remeshing};

/// What the command needs of a problem under way.
pub trait Simulation {
    /// Takes one step towards `end`, or returns `false` if it is there.
    fn step_towards(&mut self, end: f64) -> Result<bool>;
    /// The last good state.
    fn solution(&self) -> &Solution;
    fn equation(&self) -> &Equation<'static>;
    fn statistics(&self) -> &Statistics;
    fn scheme(&self) -> String;
    /// A steady solve has none.
    fn checkpoint(&mut self) -> Result<Option<Checkpoint>>;
    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<()>;
    /// How to read the field, if that is not the unknown itself.
    fn density(&self) -> Option<&Density> {
        None
    }
}

/// The length of the steps that find the algebraic fields at the start, as a share of the run.
/// Those are then off by about as much, and a shorter step would lose a pressure to rounding.
const TRIAL_STEP: f64 = 1e-6;

type NewEquation<'a> = dyn Fn() -> Result<Equation<'static>> + 'a;

pub fn start(
    root: &Entry,
    model: &Arc<Model>,
    equation: &NewEquation<'_>,
    timing: Timing,
) -> Result<Box<dyn Simulation>> {
    Ok(match front::read(root, model)? {
        Some(surface) => Box::new(follow(root, model, equation, surface, timing)?),
        None if model.is_steady => {
            Box::new(Steady::solve(root, model, equation()?, map(root, timing)?)?)
        }
        None => Box::new(evolve(root, model, equation, timing)?),
    })
}

fn map(root: &Entry, timing: Timing) -> Result<Box<dyn AleMap>> {
    let remeshes = root.get("remesh").is_some();
    let map = root.optional("motion", |table| {
        motion::read(table, timing.start, remeshes)
    })?;
    Ok(map.unwrap_or_else(|| Box::new(Identity)))
}

struct Steady {
    equation: Equation<'static>,
    solution: Solution,
    statistics: Statistics,
}

impl Steady {
    fn solve(
        root: &Entry,
        model: &Arc<Model>,
        mut equation: Equation<'static>,
        mut map: Box<dyn AleMap>,
    ) -> Result<Self> {
        if let Some(motion) = root.get("motion") {
            motion.forbid(&["velocity"], "it needs the table `[time]`")?;
        }
        if model
            .unknowns
            .iter()
            .any(|unknown| unknown.initial.is_some())
        {
            let model = Arc::clone(model);
            equation = equation.guess(move |at| model.initial(at));
        }
        root.forbid(&["remesh"], "it needs the table `[time]`")?;
        let mut solver = Solver::new();
        let solution = match remeshing::adapt(root)? {
            Some(adapt) => adapt.solve_under(&mut equation, map, 0.0)?,
            None => solver.solve(&equation, &map.place(equation.basis(), 0.0)?)?,
        };
        Ok(Self {
            equation,
            solution,
            statistics: solver.statistics().clone(),
        })
    }
}

impl Simulation for Steady {
    fn step_towards(&mut self, _end: f64) -> Result<bool> {
        Ok(false)
    }

    fn solution(&self) -> &Solution {
        &self.solution
    }

    fn equation(&self) -> &Equation<'static> {
        &self.equation
    }

    fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    fn scheme(&self) -> String {
        "steady".to_owned()
    }

    fn checkpoint(&mut self) -> Result<Option<Checkpoint>> {
        Ok(None)
    }

    fn resume(&mut self, _checkpoint: &Checkpoint) -> Result<()> {
        Err(Error::invalid_input(
            "a steady solve has no checkpoints; run it with --force",
        ))
    }
}

/// A run of the library in time, with what the command knows about it besides.
pub struct Running<R> {
    pub run: R,
    pub scheme: String,
    pub density: Option<Density>,
}

fn evolve(
    root: &Entry,
    model: &Model,
    equation: &NewEquation<'_>,
    timing: Timing,
) -> Result<Running<Evolution<'static>>> {
    let named = timing::scheme(root.require("time")?)?;
    let start = |initial: &(dyn Fn(&Point) -> Vec<f64> + Sync)| {
        Evolution::starting_at(timing.start, equation()?, map(root, timing)?, initial)
    };
    // The first step lets the state jump to meet its constraints, so only the second has a true pressure.
    let mut trial = None;
    if model.unknowns.iter().any(|unknown| unknown.is_algebraic) {
        let step = TRIAL_STEP * timing.span();
        let run = start(&|at| model.initial(at))?.scheme(Scheme::Theta(1.0));
        trial = Some(run.time_step(step).run_to(timing.start + 2.0 * step)?);
    }
    let initial = |at: &Point| with_algebraic(model, trial.as_ref(), at);
    let mut run = start(&initial)?;
    if let Some(scheme) = named {
        run = run.scheme(scheme);
    }
    let running = Running {
        run,
        scheme: String::new(),
        density: None,
    };
    let mut running = running.controlled(root, timing, initial)?;
    // The default depends on whether steps are fixed.
    running.scheme = running.run.scheme_in_use().to_string();
    Ok(running)
}

/// The initial values, with those of the algebraic fields from a solution.
fn with_algebraic(model: &Model, solved: Option<&Solution>, at: &Point) -> Vec<f64> {
    let mut values = model.initial(at);
    let algebraic =
        (values.iter_mut().zip(&model.unknowns).enumerate()).filter(|own| own.1.1.is_algebraic);
    for (field, (value, _)) in algebraic {
        let Some(solved) = solved else { break };
        let read =
            |at: &Point| Some(solved.field().evaluate(field, at).0).filter(|own| own.is_finite());
        // A point of a refined mesh has to be found in the first.
        let found = read(at).or_else(|| read(&solved.placement().locate(at.x).ok()?));
        *value = found.unwrap_or(*value);
    }
    values
}

fn follow(
    root: &Entry,
    model: &Arc<Model>,
    equation: &NewEquation<'_>,
    surface: FreeSurface<'static>,
    timing: Timing,
) -> Result<Running<FreeBoundary<'static>>> {
    let scheme = Scheme::Radau5;
    let reason = format!("a front is always followed by {scheme}");
    root.require("time")?.forbid(&["scheme"], &reason)?;
    let mut trial = None;
    if model.unknowns.iter().any(|unknown| unknown.is_algebraic)
        && let Some(surface) = front::read(root, model)?
    {
        let step = TRIAL_STEP * timing.span();
        let run =
            FreeBoundary::implicit_at(timing.start, equation()?, surface, |at| model.initial(at))?;
        trial = Some(run.time_step(step).run_to(timing.start + step)?);
    }
    let initial = |at: &Point| with_algebraic(model, trial.as_ref(), at);
    let running = Running {
        run: FreeBoundary::implicit_at(timing.start, equation()?, surface, initial)?,
        scheme: scheme.to_string(),
        density: None,
    };
    running.controlled(root, timing, initial)
}

/// The two kinds of run have the same methods, but no trait in common.
macro_rules! running {
    ($($run:ident),*) => {$(
        impl Running<$run<'static>> {
            /// Applies `[time]`, `[remesh]` and `[adapt]`. `initial` gives the unknowns at the start.
            pub fn controlled(
                self,
                root: &Entry,
                timing: Timing,
                initial: impl Fn(&Point) -> Vec<f64> + Sync,
            ) -> Result<Self> {
                // A given number of steps stays that number, wherever the data switch.
                let mut run = match timing.step() {
                    Some(step) => self.run.time_step(step),
                    None => self.run.landing_on(timing::landings(root, timing)?),
                };
                if let Some(tolerance) = timing.tolerance {
                    run = run.tolerance(tolerance);
                }
                if let Some(remesh) = remeshing::remesh(root, run.solution().field().basis())? {
                    run = run.remeshing(remesh);
                }
                if let Some(adapt) = remeshing::adapt(root)? {
                    run = run.adapting(adapt, initial)?;
                }
                Ok(Self { run, ..self })
            }
        }

        impl Simulation for Running<$run<'static>> {
            fn step_towards(&mut self, end: f64) -> Result<bool> {
                self.run.step_towards(end)
            }

            fn solution(&self) -> &Solution {
                self.run.solution()
            }

            fn equation(&self) -> &Equation<'static> {
                self.run.equation()
            }

            fn statistics(&self) -> &Statistics {
                self.run.statistics()
            }

            fn scheme(&self) -> String {
                self.scheme.clone()
            }

            fn checkpoint(&mut self) -> Result<Option<Checkpoint>> {
                self.run.checkpoint().map(Some)
            }

            fn resume(&mut self, checkpoint: &Checkpoint) -> Result<()> {
                self.run.resume(checkpoint)
            }

            fn density(&self) -> Option<&Density> {
                self.density.as_ref()
            }
        }
    )*};
}
running!(Evolution, FreeBoundary);
