//! The equations of the front's nodes, and of rigid bodies.
//!
//! A normal law holds in conservative form: the area that the front sweeps, weighted by a node's basis
//! function φ, changes at the rate ∮ V φ. Those areas add up to the change of the enclosed one, exactly,
//! whatever the step. Along the front, ∮ (t · ∂ₛw) ∂ₛφ = 0 makes it stretch evenly.

use super::body::{BODY, BodyState};
use super::free_surface::{FreeSurface, Kind};
use super::front::{Front, Node, Role, Side};
use super::state::{Bulk, Layout, Others, State};
use crate::assembly::facet::flux::carried_momentum;
use crate::motion::{Point, Solution};
use crate::{Mat2, Result, Vec2};
use nalgebra::Vector3;
use std::collections::BTreeMap;
use std::iter::zip;

/// The weight of ∮ (w · t) φ over the squared length of the front. It keeps the nodes of a closed curve
/// from circling, and is too weak to disturb their spacing. The curve's own drift is taken out of w, or its nodes
/// would slowly gather at its rear.
const ANCHOR: f64 = 0.1;
/// The weight γ of the term against kinks. A ripple of one edge's length then decays at about twice the rate
/// 2π |V| / h that a stable front gives it.
const IRONING: f64 = 0.02;

/// The front of one state, at the Gauss points of its sides.
pub(super) struct Sampled<'a> {
    pub front: &'a Front,
    /// For each side, its points, each with its parameter and its share of the length.
    pub points: Vec<Vec<(Point, f64, f64)>>,
    pub nodes: Vec<Measure>,
    length: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Measure {
    /// ∮ φ in the plane, the same with the weight of the radius, and about that but never zero.
    length: f64,
    pub weight: f64,
    pub scale: f64,
    /// The direction of its normal equation among its two rows. It stays as the Jacobian has it: turned
    /// with the front, that equation would leak into the far weaker one along it.
    pub normal: Vec2,
    /// The normal of the wall that it slides along.
    wall: Option<Vec2>,
}

impl Measure {
    /// The direction of its normal equation, within what its wall leaves free.
    fn row(&self) -> Vec2 {
        let across = self
            .wall
            .map_or(Vec2::zeros(), |wall| wall.dot(&self.normal) * wall);
        (self.normal - across)
            .try_normalize(0.0)
            .unwrap_or_default()
    }

    /// A direction that nothing holds the node in, and that is not special.
    pub fn free_direction(&self) -> Vec2 {
        self.wall
            .map_or(Vec2::new(0.8, 0.6), |wall| Vec2::new(-wall.y, wall.x))
    }
}

impl<'a> Sampled<'a> {
    /// `frames` give the directions of the nodes' rows. Without any, those are the present normals.
    pub fn new(front: &'a Front, state: &State, frames: &[Vec2]) -> Self {
        let (placement, mut nodes) = (
            state.placement(),
            vec![Measure::default(); front.nodes.len()],
        );
        let (rule, trace) = (placement.edge_rule(), &placement.table().element.trace);
        let mut sample = |side: &Side| {
            let point = |(s, weight): (f64, f64)| {
                let (at, length) = placement.side_point(side.edge, side.left, s);
                (at, s, weight * length)
            };
            let points: Vec<_> = rule.iter().map(point).collect();
            let girth = points[points.len() / 2].0.girth();
            for (function, &(node, sign)) in side.nodes.iter().enumerate() {
                for (at, s, length) in &points {
                    let (share, own) = (length * trace.at(function, *s).0, &mut nodes[node]);
                    (own.length, own.scale) = (own.length + share, own.scale + share * girth);
                    own.weight += if side.kind == Kind::Flux {
                        share * at.girth()
                    } else {
                        0.0
                    };
                    own.normal += sign * share * at.normal;
                }
            }
            points
        };
        let points = front.sides.iter().map(&mut sample).collect();
        for (number, (own, node)) in nodes.iter_mut().zip(&front.nodes).enumerate() {
            own.normal = frames
                .get(number)
                .copied()
                .or(own.normal.try_normalize(0.0))
                .unwrap_or_default();
            own.wall = (node.wall).map(|(edge, _)| {
                front
                    .walls
                    .foot(edge, node.position(&state.displacement))
                    .normal
            });
        }
        Self {
            front,
            length: nodes.iter().map(|own| own.length).sum(),
            points,
            nodes,
        }
    }

    /// Tests a law's value at one point with each basis function of its side, and passes each node its part.
    pub fn test(
        &self,
        (side, point): (usize, usize),
        value: Vector3<f64>,
        mut add: impl FnMut(usize, Vec2),
    ) {
        let (own, (at, s, length)) = (&self.front.sides[side], &self.points[side][point]);
        let (trace, weight) = (
            &self.front.basis.map_table().element.trace,
            length * at.girth(),
        );
        for (function, &(node, sign)) in own.nodes.iter().enumerate() {
            let ((shape, slope), measure) = (trace.at(function, *s), &self.nodes[node]);
            let free = measure.wall.map_or(Mat2::identity(), |wall| {
                Mat2::identity() - wall * wall.transpose()
            });
            let speed =
                weight * (value.x * shape + value.yz().dot(&at.tangent()) * slope * at.pace);
            match (self.front.nodes[node].role, own.kind.is_normal()) {
                (Role::Regular, _) => add(node, sign * speed * measure.row()),
                (Role::Junction, _) => add(
                    node,
                    speed * self.points[side][self.points[side].len() / 2].0.normal,
                ),
                (Role::Material, false) => add(node, weight * shape * free * value.xy()),
                // A held end has no equation of its own. Its share goes to the next node, or volume would leak there.
                (_, true) if function < 2 && matches!(own.kind, Kind::Flow | Kind::Flux) => {
                    let (next, sign) = own.next_to(function);
                    if self.front.nodes[next].role == Role::Regular {
                        add(next, sign * speed * self.nodes[next].row());
                    }
                }
                _ => {}
            }
        }
    }

    /// Adds γ |V| h² [t] · [n ∂ₛφ] at a vertex, given the mean |V| of each side.
    ///
    /// A cell's polynomials cannot see a ripple as short as an edge. So the flux does not damp it as the true
    /// one would, and the flux's own error makes it grow. The term sums to zero, and so moves no area.
    fn iron(
        &self,
        here: &State,
        (vertex, wall): (&Node, Option<Vec2>),
        speeds: &[f64],
        mut add: impl FnMut(usize, Vec2),
    ) {
        let (front, trace) = (self.front, &self.front.basis.map_table().element.trace);
        // The derivative of the position along a side, away from the vertex.
        let away = |&(side, end): &(usize, usize)| {
            [1.0, -1.0][end] * here.placement().on_edge(front.sides[side].edge, end as f64)[2]
        };
        let mut legs: Vec<Vec2> = vertex.sides.iter().map(away).collect();
        // At a wall, the front goes on in its mirror image.
        legs.extend(wall.map(|normal| legs[0] - 2.0 * legs[0].dot(&normal) * normal));
        let kink: Vec2 = legs.iter().map(Vec2::normalize).sum();
        let size: f64 = legs.iter().map(Vec2::norm).product();
        let middle = |side: usize| &self.points[side][self.points[side].len() / 2].0;
        let speed: f64 = vertex
            .sides
            .iter()
            .map(|own| speeds[own.0] * middle(own.0).girth() / vertex.sides.len() as f64)
            .sum();
        for own @ &(side, end) in &vertex.sides {
            let weight = IRONING * speed * size * kink.dot(&middle(side).normal) / away(own).norm();
            for (function, &(node, sign)) in front.sides[side].nodes.iter().enumerate() {
                let slope = [1.0, -1.0][end] * trace.at(function, end as f64).1;
                if front.nodes[node].role == Role::Regular {
                    add(node, sign * weight * slope * self.nodes[node].row());
                }
            }
        }
    }

    /// The mean velocity of each closed curve.
    fn drifts(&self) -> BTreeMap<usize, Vec2> {
        let mut sums = BTreeMap::<usize, Vector3<f64>>::new();
        for (side, points) in zip(&self.front.sides, &self.points).filter(|own| own.0.chain.is_loop)
        {
            let shares = points
                .iter()
                .map(|(at, _, length)| *length * at.mesh_velocity.push(1.0));
            *sums.entry(side.chain.number).or_default() += shares.sum::<Vector3<f64>>();
        }
        sums.into_iter()
            .map(|(chain, sum)| (chain, sum.xy() / sum.z))
            .collect()
    }

    /// Adds the condition that keeps the regular nodes of a side spread.
    fn spread(
        &self,
        side: usize,
        (velocity, drift): (&[f64], Vec2),
        mut add: impl FnMut(usize, Vec2),
    ) {
        let (own, trace) = (
            &self.front.sides[side],
            &self.front.basis.map_table().element.trace,
        );
        for (at, s, length) in &self.points[side] {
            let shapes = || {
                (own.nodes.iter().enumerate())
                    .map(|(function, node)| (trace.at(function, *s), node))
            };
            let slope: Vec2 = shapes()
                .map(|(shape, node)| shape.1 * self.front.nodes[node.0].of(velocity))
                .sum();
            let (stretching, sliding) = (
                at.pace * slope.dot(&at.tangent()),
                (at.mesh_velocity - drift).dot(&at.tangent()),
            );
            let anchor = if own.chain.is_held { 0.0 } else { ANCHOR };
            for ((shape, slope), &(node, sign)) in shapes() {
                let measure = &self.nodes[node];
                if self.front.nodes[node].role == Role::Regular && measure.wall.is_none() {
                    let amount = length
                        * (stretching * slope * at.pace
                            + anchor / self.length.powi(2) * sliding * shape);
                    add(
                        node,
                        sign * amount
                            * measure.length
                            * measure.scale
                            * Vec2::new(-measure.normal.y, measure.normal.x),
                    );
                }
            }
        }
    }
}

/// The laws on one mesh.
#[derive(Clone, Copy)]
pub(super) struct Laws<'a> {
    pub surface: &'a FreeSurface<'a>,
    pub layout: &'a Layout,
    pub bulk: Bulk<'a>,
    pub frames: &'a [Vec2],
}

impl Laws<'_> {
    /// The value of a side's formula at a point.
    pub fn formula(self, side: &Side, at: &Point, solution: &Solution) -> Result<Vector3<f64>> {
        let value = (self.surface.laws[side.law].formula)(at, solution);
        match value.sum().is_finite() {
            true => Ok(value),
            false => Err(at.not_finite("the law of the free surface")),
        }
    }

    /// Writes the two rows of each node. Without `others`, the mesh's velocity stands in for the differences in time.
    pub fn of_nodes(
        self,
        here: &State,
        (sampled, solution): (&Sampled<'_>, &Solution),
        others: Option<Others<'_>>,
        rows: &mut [f64],
    ) -> Result<()> {
        let front = self.bulk.front;
        let mut speeds = vec![0.0; front.sides.len()];
        // A drift concerns all the nodes of a curve, so it is left out of the Jacobian.
        let drifts = others.map(|_| sampled.drifts()).unwrap_or_default();
        rows.fill(0.0);
        let mut add = |node: usize, amount: Vec2| {
            (0..2).for_each(|axis| rows[2 * node + axis] += amount[axis])
        };
        for (number, side) in
            (front.sides.iter().enumerate()).filter(|side| !matches!(side.1.kind, Kind::Body(_)))
        {
            for (point, (at, s, _)) in sampled.points[number].iter().enumerate() {
                let swept = |(other, weight): &(&State, f64)| {
                    weight * here.placement().swept(other.placement(), side.edge, *s)
                };
                let rate = match others {
                    _ if side.kind == Kind::Material => at.mesh_velocity.push(0.0),
                    Some(others) => {
                        others.iter().map(swept).sum::<f64>() * at.pace / at.girth() * Vector3::x()
                    }
                    None => at.mesh_velocity.dot(&at.normal) * Vector3::x(),
                };
                let law = self.formula(side, at, solution)?;
                if matches!(side.kind, Kind::Flux | Kind::Speed) {
                    // A boundary that recedes is truly unstable, and keeps its cusps.
                    let is_boundary = front.basis.mesh().edge_cells(side.edge).1.is_none();
                    let speed = if is_boundary {
                        law.x.max(0.0)
                    } else {
                        law.x.abs()
                    };
                    speeds[number] += speed / sampled.points[number].len() as f64;
                }
                sampled.test((number, point), rate - law, &mut add);
            }
            let drift = drifts.get(&side.chain.number).copied().unwrap_or_default();
            sampled.spread(number, (&here.velocity, drift), &mut add);
        }
        for (number, (node, measure)) in front.nodes.iter().zip(&sampled.nodes).enumerate() {
            if (node.is_smooth || node.is_mirrored)
                && node.sides.iter().any(|own| speeds[own.0] > 0.0)
            {
                sampled.iron(here, (node, measure.wall), &speeds, &mut add);
            }
            add(
                number,
                measure.scale * self.slip_from_holder(here, node, measure, others),
            );
        }
        Ok(())
    }

    /// The velocity of a node relative to what holds it: across its wall, or in all directions.
    fn slip_from_holder(
        self,
        here: &State,
        node: &Node,
        measure: &Measure,
        others: Option<Others<'_>>,
    ) -> Vec2 {
        let (velocity, walls) = (node.of(&here.velocity), &self.bulk.front.walls);
        match (node.role, node.wall.zip(measure.wall), others) {
            (Role::Body(number), _, Some(others)) => {
                let (body, position) = (
                    here.body(self.layout, number),
                    node.position(&here.displacement),
                );
                let carried = |(other, weight): &(&State, f64)| {
                    *weight * (other.body(self.layout, number).carry(&body, position) - position)
                };
                velocity - others.iter().map(carried).sum::<Vec2>()
            }
            (Role::Pinned | Role::Body(_), ..) => velocity,
            (_, Some(((edge, _), normal)), Some(others)) if !walls.is_straight => {
                let gap = |state: &State| walls.foot(edge, node.position(&state.displacement)).gap;
                others
                    .iter()
                    .map(|(other, weight)| weight * (gap(other) - gap(here)))
                    .sum::<f64>()
                    * normal
            }
            (_, Some((_, normal)), _) => velocity.dot(&normal) * normal,
            (_, None, _) => Vec2::zeros(),
        }
    }

    /// For each node of a body: the row of each component of the fluid's momentum, with the force and
    /// the torque that a unit of excess there exerts.
    pub fn levers(self, here: &State, number: usize) -> Vec<(usize, Vector3<f64>)> {
        let (front, basis, body) = (
            self.bulk.front,
            &self.bulk.equation.basis,
            here.body(self.layout, number),
        );
        let mut levers = Vec::new();
        for node in front
            .nodes
            .iter()
            .filter(|node| node.role == Role::Body(number))
        {
            let (side, function) = node.sides[0];
            for (axis, dof) in (0..2).filter_map(|axis| {
                Some((
                    axis,
                    basis
                        .edge_dofs(axis, front.sides[side].edge)
                        .nth(function)?,
                ))
            }) {
                levers.push((
                    dof,
                    wrench(
                        &body,
                        node.position(&here.displacement),
                        Vec2::ith(axis, -1.0),
                    ),
                ));
            }
        }
        levers
    }

    /// Writes the rows D c − U and D U − F / m of each body, and the same for its angle.
    pub fn of_bodies(
        self,
        here: &State,
        excess: &[f64],
        others: Others<'_>,
        rows: &mut [f64],
    ) -> Result<()> {
        rows.copy_from_slice(
            &here.difference(others, |state| &state.values[self.layout.bodies.clone()]),
        );
        for (number, (own, rows)) in self
            .surface
            .bodies
            .iter()
            .zip(rows.chunks_mut(BODY))
            .enumerate()
        {
            let body = here.body(self.layout, number);
            let sides =
                (self.bulk.front.sides.iter()).filter(|side| side.kind == Kind::Body(number));
            let edges: Vec<usize> = sides.map(|side| side.edge).collect();
            let carried = carried_momentum(
                &self.bulk.equation.terms,
                &here.solution,
                self.bulk.regime(),
                &edges,
            )?;
            let reactions = self
                .levers(here, number)
                .into_iter()
                .map(|(dof, lever)| excess[dof] * lever);
            let fluid: Vector3<f64> = reactions
                .chain(
                    carried
                        .iter()
                        .map(|(at, force)| wrench(&body, at.x, *force)),
                )
                .sum();
            let acceleration = own.mobility() * (fluid + own.applied(&body)?);
            for i in 0..3 {
                rows[i] -= here.values[self.layout.body(number) + 3 + i];
                rows[3 + i] -= acceleration[i];
            }
        }
        Ok(())
    }
}

/// A force at a position, with its torque about a body's centre.
fn wrench(body: &BodyState, position: Vec2, force: Vec2) -> Vector3<f64> {
    force.push((position - body.centre).perp(&force))
}
