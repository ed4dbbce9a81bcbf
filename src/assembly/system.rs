//! Assembles the terms of an equation over all cells, a window to a thread.

use super::conservation::record_length;
use super::kernel::Kernel;
use super::scatter::Target;
use super::terms::Terms;
use crate::Result;
use crate::linear::vector::add_scaled;
use crate::motion::Placement;
use crate::polynomial::lanes::Lanes;
use crate::space::sparsity::Sparsity;
use crate::space::tiling::split;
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
    pub mass: Vec<f64>,
    pub operator: Vec<f64>,
    /// N, which only SUPG has.
    pub rate: Vec<f64>,
    pub load: Vec<f64>,
    /// What the conservation correction needs of each cell, if the mesh moves.
    pub records: Vec<Lanes>,
    copies: Vec<[Vec<f64>; 4]>,
}

/// A window's share of the output.
pub(super) struct Outputs<'a> {
    pub mass: Target<'a>,
    pub operator: Target<'a>,
    pub rate: Target<'a>,
    pub load: Target<'a>,
    pub records: &'a mut [Lanes],
}

/// A window's own entries, its copies of other rows, and its records.
type Share<'a> = ([&'a mut [f64]; 4], &'a mut [Vec<f64>; 4], &'a mut [Lanes]);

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
        let has_rate = request.operator && request.evolves && terms.supg;
        let wanted = [request.mass, request.operator, has_rate, request.load];
        let mut arrays = [
            &mut self.mass,
            &mut self.operator,
            &mut self.rate,
            &mut self.load,
        ];
        self.copies.resize_with(windows.len(), Default::default);

        let mut part = 0..;
        let mut pieces = arrays.each_mut().map(|array| {
            let part = part.next().unwrap_or(0);
            let start = |row: usize| {
                if part == LOAD {
                    row
                } else {
                    sparsity.pattern.row_starts[row]
                }
            };
            if wanted[part] {
                array.resize(start(basis.dof_count()), 0.0);
            }
            let length = |ends: &[usize]| {
                if wanted[part] {
                    start(ends[1]) - start(ends[0])
                } else {
                    0
                }
            };
            split(array, basis.window_starts().windows(2).map(length)).into_iter()
        });
        let record_lengths = windows.iter().map(|window| match request.keeps_records() {
            true => window
                .batches
                .clone()
                .map(|batch| record_length(basis, batch))
                .sum(),
            false => 0,
        });
        self.records
            .resize(record_lengths.clone().sum(), Lanes::ZERO);
        let shares: Vec<_> = split(&mut self.records, record_lengths)
            .into_iter()
            .zip(&mut self.copies)
            .map(|(records, copies)| {
                (
                    pieces
                        .each_mut()
                        .map(|piece| piece.next().unwrap_or_default()),
                    copies,
                    records,
                )
            })
            .collect();

        let over_window = |(index, (own, copies, records)): (usize, Share<'_>)| {
            let rows = &sparsity.windows[index];
            for (part, copy) in copies.iter_mut().enumerate() {
                copy.clear();
                let length = if part == LOAD {
                    rows.foreign.len()
                } else {
                    rows.foreign_entries
                };
                copy.resize(if wanted[part] { length } else { 0 }, 0.0);
            }
            let mut copies = copies.iter_mut();
            let [mass, operator, rate, load] = own.map(|own| {
                own.fill(0.0);
                Target {
                    own,
                    copies: copies.next().map(Vec::as_mut_slice).unwrap_or_default(),
                }
            });
            let mut outputs = Outputs {
                mass,
                operator,
                rate,
                load,
                records,
            };
            let mut kernel = KERNEL.take().unwrap_or_default();
            let result = kernel.assemble_window(terms, &request, (index, rows), &mut outputs);
            KERNEL.set(Some(kernel));
            result
        };
        let results: Vec<Result<()>> = shares
            .into_par_iter()
            .enumerate()
            .with_max_len(1)
            .map(over_window)
            .collect();
        results.into_iter().collect::<Result<()>>()?;
        for (part, array) in arrays
            .into_iter()
            .enumerate()
            .filter(|&(part, _)| wanted[part])
        {
            merge(array, sparsity, &self.copies, part);
        }
        super::boundary::assemble(terms, &request, self)
    }
}

/// The place of the vector among the four outputs; the others are matrices.
const LOAD: usize = 3;

fn merge(array: &mut [f64], sparsity: &Sparsity, copies: &[[Vec<f64>; 4]], part: usize) {
    for (rows, copies) in sparsity.windows.iter().zip(copies) {
        for (index, &row) in rows.foreign.iter().enumerate() {
            if part == LOAD {
                array[row] += copies[part][index];
            } else {
                let copy = &copies[part][rows.starts[rows.owned + index]..];
                add_scaled(&mut array[sparsity.pattern.row(row)], 1.0, copy);
            }
        }
    }
}
