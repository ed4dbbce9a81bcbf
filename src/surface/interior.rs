//! How the inside of the mesh follows the front: as a hyperelastic body.
//!
//! Its energy is ½ |F|² / J + ½ (J + 1/J), for F = I + ∇d and J = det F. The first term is Winslow's,
//! and measures the change of shape alone. Both grow without bound as a cell collapses, so the cells
//! that have suffered most are the stiffest.
//!
//! Within a step the extension is linear, with the tangent at a base. When the mesh has strained
//! away from that, it becomes the new base, and one Newton correction is blended in over the time that
//! follows. So small oscillations are exactly reversible, and large ones do not drift.

use super::free_surface::Stiffness;
use super::front::Front;
use crate::assembly::assembled::Assembled;
use crate::assembly::cell_matrix::compress;
use crate::assembly::request::{Parts, Regime, Request};
use crate::assembly::slip::{Slip, slips};
use crate::assembly::terms::{Nonlinear, Terms};
use crate::form::pointwise;
use crate::linear::vector::add_scaled;
use crate::linear::{Direct, LinearSolver, SystemMatrix};
use crate::motion::{Placement, Point};
use crate::polynomial::DualVector;
use crate::solve::preconditioner::constrained;
use crate::space::Field;
use crate::{Error, Result, Vec2};
use std::collections::BTreeMap;

/// The strain or the rotation of an edge at which the base is renewed. The drift is about its square.
const MOST_STRAIN: f64 = 0.15;
/// How often the nodes of a curved wall are brought back to it. Each time gains about that strain.
const WALL_PASSES: usize = 3;

pub(super) struct Interior {
    assembled: Assembled,
    matrix: SystemMatrix,
    solver: Direct,
    /// The rows of the front and of what is held, in order.
    fixed: Vec<usize>,
    /// The nodes that slide, each with its reference position and an edge of its wall.
    slips: Vec<(Slip, Vec2, usize)>,
    /// The vertices and the time of the base.
    vertices: Vec<Vec2>,
    time: f64,
    /// The Newton correction, the share of it that is still to come, and the time over which all of it comes.
    correction: Vec<f64>,
    remaining: f64,
    duration: f64,
}

impl Interior {
    /// About a placement. `before` is the extension that has led there.
    pub fn new(
        front: &Front,
        stiffness: Option<&Stiffness<'_>>,
        placement: &Placement,
        before: Option<&mut Self>,
    ) -> Result<Self> {
        let (basis, [displacement, _]) = (&front.basis, front.motion_of(placement));
        let assembled = tangent(front, stiffness, &displacement)?;
        let held = (front.held.iter())
            .flat_map(|&edge| basis.edge_dofs(0, edge).chain(basis.edge_dofs(1, edge)));
        let mut fixed: Vec<usize> = held
            .chain(front.nodes.iter().flat_map(|node| node.dofs))
            .collect();
        fixed.sort_unstable();
        fixed.dedup();
        let mut sliding = slips(basis, placement, &front.walls.sides, &fixed);
        sliding
            .iter_mut()
            .for_each(|slip| slip.normal = slip.direction);
        let (duration, solver) = before.map_or_else(
            || (f64::INFINITY, Direct::default()),
            |own| (placement.time() - own.time, std::mem::take(&mut own.solver)),
        );
        let compressed = compress(
            basis.sparsity()?,
            &[(&assembled.operator, 1.0)],
            None,
            Vec::new(),
        );
        let mut interior = Self {
            matrix: constrained(basis, compressed, &fixed, &sliding)?,
            assembled,
            solver,
            fixed,
            slips: on_walls(front, sliding),
            vertices: placement.vertices(),
            time: placement.time(),
            correction: Vec::new(),
            remaining: 1.0,
            duration,
        };
        interior.solver.prepare(&interior.matrix)?;
        let mut residual = interior.assembled.load.clone();
        (interior.assembled.operator).add_product(&mut residual, -1.0, &displacement);
        interior.correction = interior.solve(residual)?;
        Ok(interior)
    }

    /// Whether a placement has strained so far from the base that it should be the next.
    pub fn is_stale(&self, placement: &Placement) -> bool {
        let (mesh, now) = (placement.basis().mesh(), placement.vertices());
        (0..mesh.edge_count())
            .map(|edge| mesh.edge_vertices(edge))
            .any(|[a, b]| {
                let chord = self.vertices[b] - self.vertices[a];
                (now[b] - now[a] - chord).norm() > MOST_STRAIN * chord.norm()
            })
    }

    /// The share of the correction that a step of this length blends in.
    pub fn share(&self, length: f64) -> f64 {
        (length / self.duration).min(self.remaining)
    }

    /// Takes note of a step.
    pub fn advance(&mut self, length: f64) {
        self.remaining -= self.share(length);
    }

    /// The change of the mesh's `displacement` when the front's nodes move by `steps`, with a share of the correction.
    pub fn extend(
        &mut self,
        front: &Front,
        displacement: &[f64],
        steps: &[f64],
        share: f64,
    ) -> Result<Vec<f64>> {
        let mut given = vec![0.0; displacement.len()];
        for (node, step) in front.nodes.iter().zip(steps.chunks(2)) {
            (0..2).for_each(|axis| given[node.dofs[axis]] = step[axis]);
        }
        let mut change = self.spread(given)?;
        add_scaled(&mut change, share, &self.correction);
        let foot = |(slip, reference, edge): &(Slip, Vec2, usize), change: &[f64]| {
            front
                .walls
                .foot(*edge, reference + slip.of(displacement) + slip.of(change))
        };
        // What a node has missed before goes with the correction. Made good at once, it would jolt a short step.
        let still = vec![0.0; change.len()];
        let gaps: Vec<f64> = self
            .slips
            .iter()
            .filter(|_| !front.walls.is_straight)
            .map(|own| (1.0 - share) * foot(own, &still).gap)
            .collect();
        for pass in (0..=WALL_PASSES).filter(|_| !front.walls.is_straight) {
            let mut back = vec![0.0; change.len()];
            for (own @ (slip, ..), gap) in self.slips.iter().zip(&gaps) {
                let foot = foot(own, &change);
                let amount = (gap - foot.gap) * foot.normal.dot(&slip.direction);
                (0..2).for_each(|axis| back[slip.dofs[axis]] += amount * slip.direction[axis]);
            }
            add_scaled(
                &mut change,
                1.0,
                &if pass < WALL_PASSES {
                    self.spread(back)?
                } else {
                    back
                },
            );
        }
        Ok(change)
    }

    /// Completes values that are given on the front, and across the walls.
    fn spread(&mut self, mut given: Vec<f64>) -> Result<Vec<f64>> {
        let mut load = vec![0.0; given.len()];
        self.assembled.operator.add_product(&mut load, -1.0, &given);
        add_scaled(&mut given, 1.0, &self.solve(load)?);
        Ok(given)
    }

    fn solve(&mut self, mut load: Vec<f64>) -> Result<Vec<f64>> {
        self.fixed.iter().for_each(|&row| load[row] = 0.0);
        self.slips.iter().for_each(|own| own.0.relieve(&mut load));
        self.solver.apply(&self.matrix, &mut load)?;
        Ok(load)
    }
}

fn on_walls(front: &Front, sliding: Vec<Slip>) -> Vec<(Slip, Vec2, usize)> {
    let mut places = BTreeMap::new();
    for &(edge, _) in &front.walls.sides {
        for own in front.basis.map_table().trace_dofs(edge) {
            let reference = Vec2::from_column_slice(&front.identity.dofs()[own][..2]);
            places.insert(front.basis.numbers(0)[own] as usize, (reference, edge));
        }
    }
    let placed = |slip: Slip| (slip, places[&slip.dofs[0]].0, places[&slip.dofs[0]].1);
    sliding.into_iter().map(placed).collect()
}

/// The linearisation of the elastic body about a displacement.
fn tangent(
    front: &Front,
    stiffness: Option<&Stiffness<'_>>,
    displacement: &[f64],
) -> Result<Assembled> {
    // P = F / J + ½ (1 − (1 + |F|²) / J²) cof F.
    let stress = pointwise(|_, [a, b]| {
        let rows = [a.gradient + Vec2::x(), b.gradient + Vec2::y()];
        let cofactors = [
            DualVector::new(rows[1].y, -rows[1].x),
            DualVector::new(-rows[0].y, rows[0].x),
        ];
        let (stretch, squares) = (
            rows[0].dot(cofactors[0]),
            rows[0].norm_squared() + rows[1].norm_squared(),
        );
        let pressure = 0.5 - 0.5 * (squares + 1.0) / (stretch * stretch);
        [0, 1].map(|i| (0.0.into(), rows[i] / stretch + pressure * cofactors[i]))
    });
    // The body is plane, even about an axis.
    let weight = |at: &Point| {
        Some(stiffness.map_or(1.0, |own| own(at)))
            .filter(|&own| own > 0.0)
            .unwrap_or(f64::NAN)
            / at.girth()
    };
    let mut terms = Terms {
        is_classical: true,
        ..Terms::default()
    };
    terms
        .nonlinear
        .push(Box::new(Nonlinear(stress.weighted(weight))));
    let (state, mut assembled) = (
        Field::from_dofs(&front.basis, displacement.to_vec()),
        Assembled::default(),
    );
    let parts = Parts {
        operator: true,
        load: true,
        ..Parts::default()
    };
    let request = Request {
        state: Some(&state),
        ..Request::new(&front.basis, &front.identity, Regime::Steady, parts)
    };
    match assembled.assemble(&terms, request) {
        Err(Error::NotFinite { cell, .. }) => Err(Error::invalid_input(format!(
            "the stiffness of the mesh must be positive and finite, and is not in cell {cell}"
        ))),
        outcome => outcome.map(|()| assembled),
    }
}
