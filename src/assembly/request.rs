//! What to assemble, and where.

use crate::motion::{Placement, Point};
use crate::space::{Basis, Field};

/// How an equation is used.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Regime {
    Steady,
    /// In time, on a mesh that never moves.
    Resting,
    /// In time, so that the operator gains the mesh-velocity term.
    Moving,
}

/// Which parts of d/dt (M u) + N du/dt + K u = f are wanted.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Parts {
    pub mass: bool,
    pub rate: bool,
    pub operator: bool,
    pub load: bool,
    /// Instead of forming K, subtract its product with the state from the load.
    pub residual: bool,
    /// K and f tested with 1, from the terms that do not vanish for it.
    pub totals: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub basis: &'a Basis,
    pub placement: &'a Placement,
    pub regime: Regime,
    pub parts: Parts,
    /// The iterate that nonlinear terms are linearised about.
    pub state: Option<&'a Field>,
    /// Whether the state is iterated to the end even if all terms are linear, so that the method's own may depend on it.
    pub is_iterate: bool,
    /// A multiple of M to add to K, if the mesh moves and both are asked for.
    pub shift: f64,
    /// The cells to assemble, if not all.
    pub cells: Option<&'a [bool]>,
    /// For each cell and component, the share of its stabilisation that an anisotropic diffusion keeps.
    pub shares: Option<&'a [f64]>,
}

impl<'a> Request<'a> {
    pub fn new(basis: &'a Basis, placement: &'a Placement, regime: Regime, parts: Parts) -> Self {
        Self {
            basis,
            placement,
            regime,
            parts,
            state: None,
            is_iterate: false,
            shift: 0.0,
            cells: None,
            shares: None,
        }
    }

    /// Asks for f − K u at a state.
    pub fn residual(state: &'a Field, placement: &'a Placement, regime: Regime) -> Self {
        let parts = Parts {
            load: true,
            residual: true,
            ..Parts::default()
        };
        Self {
            state: Some(state),
            ..Self::new(state.basis(), placement, regime, parts)
        }
    }

    /// A point for terms that do not depend on one.
    pub(super) fn any_point(&self) -> Point {
        self.placement
            .cell_point(0, self.basis.tiling().frames[0].centre)
    }

    pub(super) fn evolves(&self) -> bool {
        self.regime != Regime::Steady
    }

    pub(super) fn moves(&self) -> bool {
        self.regime == Regime::Moving
    }

    pub(super) fn has_operator(&self) -> bool {
        self.parts.operator || self.parts.residual
    }

    pub(super) fn includes(&self, cell: usize) -> bool {
        self.cells.is_none_or(|cells| cells[cell])
    }

    /// Whether the geometric conservation law is in force.
    pub(super) fn keeps_records(&self) -> bool {
        self.moves() && self.placement.corrected
    }

    /// Whether first-order terms are corrected for the metric's defect.
    pub(super) fn corrects_metric(&self) -> bool {
        self.placement.corrected && !self.placement.is_identity()
    }
}
