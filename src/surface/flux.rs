//! The flux through a front, from what the discrete equation leaves over there.

use super::free_surface::Kind;
use super::front::{Front, Side};
use super::law::Sampled;
use super::state::{Bulk, State};
use crate::assembly::facet::flux::{inflow_beyond_residual, subtract_swept_content};
use crate::assembly::walls::Wall;
use crate::linear::vector::add_scaled;
use crate::motion::Solution;
use crate::polynomial::lagrange;
use crate::solve::Equation;
use crate::space::Field;
use crate::{Error, Result};

pub(super) struct Fluxes {
    /// The edges on which a law reads the flux, in order.
    edges: Vec<usize>,
    /// The components that have a value at each node of the front.
    components: Vec<usize>,
    /// Whether the residual there is the whole flux and nothing else: the fields are given on those
    /// edges, and not on the others that they touch.
    is_plain: bool,
}

impl Fluxes {
    pub fn new(equation: &Equation<'_>, front: &Front) -> Result<Self> {
        let (basis, mesh) = (&equation.basis, equation.basis.mesh());
        let mut edges: Vec<usize> = (front.sides.iter().filter(|side| side.kind == Kind::Flux))
            .map(|side| side.edge)
            .collect();
        edges.sort_unstable();
        let components: Vec<usize> = (0..basis.component_count())
            .filter(|&c| basis.is_nodal(c) && !basis.support(c).is_curve())
            .collect();
        if !edges.is_empty() && components.first() != Some(&0) {
            return Err(Error::invalid_input(
                "a law that reads the flux needs its first field in a `Conforming` space of the highest degree; \
                 otherwise move the front by the gradient, with `by_speed`",
            ));
        }
        let (mut walls, mut is_plain) = (vec![Wall::Unset; basis.component_count()], true);
        let ends = edges.iter().flat_map(|&edge| mesh.edge_vertices(edge));
        for &edge in ends.flat_map(|vertex| basis.tiling().edges_at(vertex)) {
            equation.terms.walls.read(edge, &mut walls);
            let is_own = edges.binary_search(&edge).is_ok();
            let mut present = components
                .iter()
                .filter(|&&c| basis.support(c).side_of(mesh, edge).is_some());
            is_plain &= present.all(|&c| matches!(walls[c], Wall::Fixed(_)) == is_own);
        }
        Ok(Self {
            edges,
            components,
            is_plain,
        })
    }

    pub fn is_read(&self) -> bool {
        !self.edges.is_empty()
    }

    /// Turns the excess of the equation into ∮ (K∇u − b u) · n v on the edges of the flux.
    pub fn integrate(&self, bulk: Bulk<'_>, state: &State, excess: &mut [f64]) -> Result<()> {
        if !self.is_plain {
            add_scaled(
                excess,
                1.0,
                &inflow_beyond_residual(
                    &bulk.equation.terms,
                    &state.solution,
                    bulk.regime(),
                    &self.edges,
                )?,
            );
        }
        self.leave_out_swept(bulk, state, excess);
        Ok(())
    }

    pub fn leave_out_swept(&self, bulk: Bulk<'_>, state: &State, excess: &mut [f64]) {
        subtract_swept_content(
            &bulk.equation.terms,
            &state.solution,
            bulk.regime(),
            &self.edges,
            excess,
        );
    }

    /// A state's solution, with the flux that has these integrals if a law reads it.
    pub fn attach(&self, state: &State, sampled: &Sampled<'_>, integrals: &[f64]) -> Solution {
        let (mut solution, basis) = (state.solution.clone(), state.solution.field().basis());
        if self.is_read() {
            let mut density = vec![0.0; basis.dof_count()];
            for side in sampled
                .front
                .sides
                .iter()
                .filter(|side| side.kind == Kind::Flux)
            {
                for &c in &self.components {
                    let dofs: Vec<usize> = basis.edge_dofs(c, side.edge).collect();
                    for function in (0..dofs.len()).filter(|_| dofs.len() == side.nodes.len()) {
                        let terms = sources(side, sampled, function).into_iter();
                        density[dofs[function]] = terms
                            .map(|(source, factor)| factor * integrals[dofs[source]])
                            .sum();
                    }
                }
            }
            solution.flux = Some(Field::from_dofs(basis, density));
        }
        solution
    }
}

/// The trace functions whose integrals give the flux at one node of a side, each with its factor.
///
/// That is the node's own over its weight ∮ φ. But a node on an axis has no weight. Its integral joins that
/// of the next node, so that no volume is lost, and its flux is extrapolated from the others as an even function.
pub(super) fn sources(side: &Side, sampled: &Sampled<'_>, function: usize) -> Vec<(usize, f64)> {
    let (basis, count) = (&sampled.front.basis, side.nodes.len());
    let weight = |function: usize| sampled.nodes[side.nodes[function].0].weight;
    let is_pole = |&end: &usize| {
        basis.degree() > 1
            && (basis.tiling()).is_on_axis(basis.mesh().edge_vertices(side.edge)[end])
    };
    let Some(pole) = (0..2).find(is_pole) else {
        return vec![(function, weight(function).recip())];
    };
    // The other nodes, from the pole outwards.
    let mut others: Vec<usize> = (2..count).collect();
    if pole == 1 {
        others.reverse();
    }
    others.push(1 - pole);
    let plain = |function: usize, share: f64| match function == others[0] {
        true => {
            Vec::from([pole, function].map(|own| (own, share / (weight(pole) + weight(function)))))
        }
        false => vec![(function, share / weight(function))],
    };
    if function != pole {
        return plain(function, 1.0);
    }
    let distances = &basis.tiling().shape.lobatto.points()[1..];
    let squares: Vec<f64> = distances.iter().map(|s| s * s).collect();
    let shares = others.iter().enumerate();
    shares
        .flat_map(|(i, &other)| plain(other, lagrange(&squares, i, 0.0)))
        .collect()
}
