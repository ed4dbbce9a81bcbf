//! What the geometric conservation law needs to know of one time level.

use crate::polynomial::lanes::Lanes;

#[derive(Clone, Default)]
pub(crate) struct Records {
    /// For each window, the [`Record`]s of its batches in a row.
    pub(super) windows: Vec<Vec<Lanes>>,
    pub(super) openings: Vec<Opening>,
    /// The edges on which the mass form has terms of its own.
    pub(super) strands: Vec<Opening>,
}

impl Records {
    /// Whether the law is out of force.
    pub fn is_empty(&self) -> bool {
        self.windows.iter().all(Vec::is_empty)
    }
}

/// The record of one batch.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    /// ∫ v for each local degree of freedom.
    pub volumes: &'a [Lanes],
    /// ∫ w · ∇v for each.
    pub sweeps: &'a [Lanes],
    /// The mean of the mass coefficient, for each pair of components.
    pub capacities: &'a [Lanes],
}

impl<'a> Record<'a> {
    /// The record at the start of `entries`.
    #[inline(always)]
    pub fn read(entries: &'a [Lanes], dofs: usize, components: usize) -> Self {
        Self {
            volumes: &entries[..dofs],
            sweeps: &entries[dofs..2 * dofs],
            capacities: &entries[2 * dofs..][..components * components],
        }
    }

    pub fn write(self, entries: &mut Vec<Lanes>) {
        for part in [self.volumes, self.sweeps, self.capacities] {
            entries.extend_from_slice(part);
        }
    }

    /// Writes that of a batch which is left out. It has no capacity, and so no defect.
    pub fn write_blank(entries: &mut Vec<Lanes>, dofs: usize, components: usize) {
        entries.resize(
            entries.len() + 2 * dofs + components * components,
            Lanes::ZERO,
        );
    }

    pub fn length(self) -> usize {
        2 * self.volumes.len() + self.capacities.len()
    }
}

/// A boundary edge through which what the wall sweeps over crosses freely, for a term c u v.
#[derive(Clone, Copy)]
pub(in crate::assembly) struct Opening {
    pub edge: usize,
    pub test: usize,
    pub trial: usize,
    /// The mean of c along the edge.
    pub capacity: f64,
}
