//! Assembles the terms of an equation over all cells, a window to a thread.

use super::cell_matrix::{Blocks, CellMatrix};
use super::conservation::Records;
use super::kernel::Kernel;

use super::terms::Terms;
use crate::Result;

use crate::motion::Placement;
use crate::polynomial::lanes::Lanes;
use crate::space::sparsity::WindowRows;

use crate::space::{Basis, Field};
use rayon::prelude::*;
use std::cell::Cell;

/// What to assemble, and where.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub basis: &'a Basis,
    pub placement: &'a Placement,
    /// The iterate that nonlinear terms are linearised about.
    pub state: Option<&'a Field>,
    pub mass: bool,
    pub operator: bool,
    pub load: bool,
    /// Instead of forming the operator's matrix, subtract its product with `state` from the load.
    pub residual: bool,
    /// Whether the equation has a time derivative, and whether its mesh moves. Then the operator
    /// gains the mesh-velocity term.
    pub evolves: bool,
    pub moves: bool,
    /// A multiple of M to add to the operator, if the mesh moves and both are asked for.
    pub shift: f64,
    /// The cells to assemble, if not all.
    pub cells: Option<&'a [bool]>,
}

impl<'a> Request<'a> {
    /// Asks for nothing yet.
    pub fn new(basis: &'a Basis, placement: &'a Placement) -> Self {
        Self {
            basis,
            placement,
            state: None,
            mass: false,
            operator: false,
            load: false,
            residual: false,
            evolves: false,
            moves: false,
            shift: 0.0,
            cells: None,
        }
    }

    pub(super) fn keeps_records(&self) -> bool {
        self.moves && self.placement.corrected
    }
}

/// The parts of d/dt (M u) + N du/dt + K u = f. Those that were not asked for stay as they were.
#[derive(Default)]
pub(crate) struct Assembled {
    pub mass: CellMatrix,
    /// K + `shift` M.
    pub operator: CellMatrix,
    pub shift: f64,
    /// N, which only SUPG has.
    pub rate: CellMatrix,
    pub load: Vec<f64>,
    /// What the conservation correction needs of each cell, if the mesh moves.
    pub records: Records,
}

/// A window's share of the output, with the matrices that were asked for.
pub(super) struct Outputs<'a> {
    pub mass: Option<&'a mut Blocks>,
    pub operator: Option<&'a mut Blocks>,
    pub rate: Option<&'a mut Blocks>,
    pub records: &'a mut Vec<Lanes>,
}

thread_local! {
    static KERNEL: Cell<Option<Box<Kernel>>> = const { Cell::new(None) };
}

impl Assembled {
    pub fn assemble(&mut self, terms: &Terms<'_>, request: Request<'_>) -> Result<()> {
        let basis = request.basis;
        request.placement.require_fit(basis)?;
        let (sparsity, windows) = (basis.sparsity()?, &basis.tiling().windows);
        if let Some(state) = request.state {
            state.polynomials();
        }
        let [mut mass, mut operator, mut rate] = [
            (&mut self.mass, request.mass),
            (&mut self.operator, request.operator),
            (
                &mut self.rate,
                request.operator && request.evolves && terms.supg,
            ),
        ]
        .map(|(matrix, wanted)| {
            if wanted {
                matrix.restart(sparsity)
            } else {
                &mut []
            }
            .iter_mut()
        });
        self.records.resize_with(windows.len(), Vec::new);
        self.records.iter_mut().for_each(Vec::clear);
        let outputs = |records| Outputs {
            mass: mass.next(),
            operator: operator.next(),
            rate: rate.next(),
            records,
        };
        let outputs: Vec<Outputs<'_>> = self.records.iter_mut().map(outputs).collect();

        let over_window = |(index, mut outputs), rows: &WindowRows, load: &mut [f64]| {
            let mut kernel = KERNEL.take().unwrap_or_default();
            let result =
                kernel.assemble_window(terms, &request, (index, rows), (&mut outputs, load));
            KERNEL.set(Some(kernel));
            result
        };
        let mut load = vec![0.0; basis.dof_count()];
        sparsity.accumulate(
            &mut load,
            outputs.into_par_iter().enumerate(),
            true,
            over_window,
        )?;
        if request.operator {
            self.shift = request.shift;
        }
        if request.load {
            self.load = load;
        }
        super::boundary::assemble(terms, &request, self)
    }
}
