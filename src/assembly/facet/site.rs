//! The equation as one face sees it.

use super::face::{Face, Presence};
use super::sample::{Sample, Selection};
use crate::assembly::request::Request;
use crate::assembly::terms::{Boxed, Part, Terms};

#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub terms: &'a Terms<'a>,
    pub request: &'a Request<'a>,
    pub face: &'a Face,
}

impl<'a> Site<'a> {
    pub fn components(self) -> usize {
        self.request.basis.component_count()
    }

    pub fn has_trace(self, component: usize) -> bool {
        self.request.basis.tables()[component].element.trace.count() > 0
    }

    /// Every term's interior integrand, about the state.
    pub fn interior(self) -> Selection<'a> {
        Selection::all(Part::Interior, self.request.state)
    }

    /// The operator's terms, and the loads if those are asked for.
    pub fn operators_and_loads(self) -> impl Iterator<Item = &'a Boxed<'a>> {
        let loads = self
            .terms
            .loads
            .iter()
            .filter(move |_| self.request.parts.load);
        self.terms.operators().chain(loads)
    }

    pub fn evaluate(
        self,
        sample: &mut Sample,
        terms: impl IntoIterator<Item = &'a Boxed<'a>>,
        selection: Selection<'_>,
    ) {
        sample.channels.is_classical = self.terms.is_classical;
        sample.evaluate(terms, (&self.face.points, self.components()), selection);
        if self.request.basis.is_restricted() {
            let is_inside = |c: usize| self.face.presence[c] == Presence::InCell;
            sample.mask(is_inside, is_inside);
        }
    }

    /// The mass form's interior integrand, which is zero in a steady solve.
    pub fn evaluate_mass(self, sample: &mut Sample) {
        let terms = self.terms.mass.iter().filter(|_| self.request.evolves());
        self.evaluate(sample, terms, Selection::all(Part::Interior, None));
    }

    /// Whether the face's cell has a term in the mesh's velocity, as one on the reference mesh has not.
    pub fn moves(self) -> bool {
        self.request.moves() && !self.terms.is_lagrangian(self.face.points[0].cell)
    }

    /// c w · n at a point, for the mesh-velocity term of a pair of components.
    pub fn swept(self, mass: &Sample, pair: (usize, usize), point: usize) -> f64 {
        let at = &self.face.points[point];
        match self.moves() {
            true => mass.coefficients(pair, point).mass * at.mesh_velocity.dot(&at.normal),
            false => 0.0,
        }
    }

    /// Writes the state's values, by point and component. A linear equation has no state, and gets zeros.
    pub fn state_values(self, values: &mut Vec<f64>) {
        values.clear();
        for at in &self.face.points {
            let value = |c: usize| {
                self.request
                    .state
                    .map_or(0.0, |state| state.evaluate(c, at).0)
            };
            values.extend((0..self.components()).map(value));
        }
    }
}
