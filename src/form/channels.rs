//! The coefficients that forms leave at the quadrature points of a batch.

use crate::polynomial::lanes::Lanes;

/// Where each coefficient of a pair of components starts, in physical coordinates.
pub(crate) const MASS: usize = 0;
pub(crate) const ADVECTION: usize = 1;
pub(crate) const TRANSPORT: usize = 3;
pub(crate) const DIFFUSION: usize = 5;
/// The density of the stabilisation's weight.
pub(crate) const STABILISATION: usize = 9;

/// The coefficients of u v, of v ∇u, of u ∇v, of ∇u ⊗ ∇v with a row for each derivative of v,
/// and of the stabilisation.
pub(crate) type Coefficients = [Lanes; 10];

/// The coefficients that are not all zero, as a bit for the start of each.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Used(pub u16);

impl Used {
    #[inline(always)]
    pub fn has(self, channel: usize) -> bool {
        self.0 & (1 << channel) != 0
    }

    #[inline(always)]
    pub fn mark(&mut self, channel: usize) {
        self.0 |= 1 << channel;
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0 != 0
    }
}

/// A misuse that a form notices at a point, where it cannot return an error.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    NoSuchComponent(usize),
    NotBilinear,
}

/// All zero between batches.
#[derive(Default)]
pub(crate) struct Channels {
    pub components: usize,
    pub points: usize,
    /// By test component, trial component and point.
    pub blocks: Vec<Coefficients>,
    pub used: Vec<Used>,
    /// The coefficients of v and ∇v, by component and point.
    pub loads: Vec<[Lanes; 3]>,
    pub loaded: Vec<bool>,
    pub fault: Option<Fault>,
}

impl Channels {
    /// Zeroes what the last batch used, and makes room for the next.
    pub fn reset(&mut self, components: usize, points: usize) {
        for block in 0..self.used.len() {
            if std::mem::take(&mut self.used[block]).any() {
                self.block_mut(block).fill([Lanes::ZERO; 10]);
            }
        }
        for component in 0..self.loaded.len() {
            if std::mem::take(&mut self.loaded[component]) {
                self.load_mut(component).fill([Lanes::ZERO; 3]);
            }
        }
        (self.components, self.points, self.fault) = (components, points, None);
        self.used.resize(components * components, Used::default());
        self.loaded.resize(components, false);
        if self.blocks.len() < components * components * points {
            self.blocks
                .resize(components * components * points, [Lanes::ZERO; 10]);
        }
        if self.loads.len() < components * points {
            self.loads.resize(components * points, [Lanes::ZERO; 3]);
        }
    }

    #[inline(always)]
    pub fn block(&self, block: usize) -> &[Coefficients] {
        &self.blocks[block * self.points..][..self.points]
    }

    #[inline(always)]
    pub fn block_mut(&mut self, block: usize) -> &mut [Coefficients] {
        &mut self.blocks[block * self.points..][..self.points]
    }

    #[inline(always)]
    pub fn load(&self, component: usize) -> &[[Lanes; 3]] {
        &self.loads[component * self.points..][..self.points]
    }

    #[inline(always)]
    pub fn load_mut(&mut self, component: usize) -> &mut [[Lanes; 3]] {
        &mut self.loads[component * self.points..][..self.points]
    }

    /// The blocks in use, each with its test and trial component.
    pub fn used_blocks(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let blocks = (0..self.used.len()).filter(|&block| self.used[block].any());
        blocks.map(|block| (block, block / self.components, block % self.components))
    }
}
