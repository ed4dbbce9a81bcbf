//! The nodes of the moving parts on one mesh, and what holds each of them.

use super::chains::{self, Chain};
use super::free_surface::{FreeSurface, Kind};
use super::walls::Walls;
use crate::assembly::slip::CORNER;
use crate::error::place;
use crate::motion::{Contact, Placement};
use crate::space::Basis;
use crate::space::curves::{End, kink};
use crate::space::numbering::entry;
use crate::space::support::{periodic_vertices, sides};
use crate::{Error, Result, Vec2};
use std::collections::{BTreeMap, HashMap};
use std::f64::consts::FRAC_PI_2;

/// An end that misses a right angle by less than this has one.
const SQUARE: f64 = 0.03;

/// One edge of a front.
pub(super) struct Side {
    pub edge: usize,
    pub left: usize,
    pub law: usize,
    pub kind: Kind,
    /// 1 if the front runs in the edge's own direction, and otherwise −1.
    pub sense: f64,
    /// The node of each trace function, with 1 if the node has the side's orientation and otherwise −1.
    pub nodes: Vec<(usize, f64)>,
    pub chain: Chain,
}

impl Side {
    /// The node beside one of its ends, with its orientation.
    pub fn next_to(&self, end: usize) -> (usize, f64) {
        match &self.nodes[2..] {
            [] => self.nodes[1 - end],
            inner => inner[end * (inner.len() - 1)],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// It has a normal speed, and keeps its place between its neighbours.
    Regular,
    /// Fronts of different directions meet there, and each has its own speed.
    Junction,
    Material,
    Body(usize),
    Pinned,
}

pub(super) struct Node {
    /// Its unknowns in the basis of displacements.
    pub dofs: [usize; 2],
    pub reference: Vec2,
    pub role: Role,
    /// Whether it is a vertex between two sides that form no corner.
    pub is_smooth: bool,
    /// Whether it ends the front squarely on a wall, as on a mirror or an axis.
    pub is_mirrored: bool,
    /// An edge of the wall that it slides along, and the cosine of the contact angle.
    pub wall: Option<(usize, f64)>,
    /// The sides that it belongs to, each with its trace function there.
    pub sides: Vec<(usize, usize)>,
}

pub(crate) struct Front {
    /// The two components of the mesh's displacement.
    pub(super) basis: Basis,
    pub(super) identity: Placement,
    pub(super) sides: Vec<Side>,
    pub(super) nodes: Vec<Node>,
    pub(super) walls: Walls,
    /// The edges that stay where they are.
    pub(super) held: Vec<usize>,
    /// The root of the domain's area.
    pub size: f64,
}

impl Front {
    pub(super) fn new(fields: &Basis, surface: &FreeSurface<'_>) -> Result<Self> {
        let (mesh, tiling, basis) = (fields.mesh(), fields.tiling(), fields.displacements()?);
        let mut cosines = BTreeMap::new();
        let axis = mesh
            .boundary_edges()
            .iter()
            .filter(|&&edge| tiling.runs_along_axis(edge));
        let mut sliding: Vec<_> = axis.map(|&edge| (edge, mesh.edge_cells(edge).0)).collect();
        for (part, angle) in &surface.walls {
            refuse_angle(surface, *angle)?;
            let own = sides(mesh, part)?;
            cosines.extend(
                own.iter()
                    .filter(|side| !tiling.runs_along_axis(side.0))
                    .filter_map(|side| Some((side.0, angle.as_ref()?.cos()))),
            );
            sliding.extend(own);
        }
        let mut front = Self {
            identity: Placement::identity(&basis, 0.0),
            sides: Vec::new(),
            nodes: Vec::new(),
            walls: Walls::new(&basis, sliding),
            held: Vec::new(),
            size: mesh.area().sqrt(),
            basis,
        };
        let moving = front.list_nodes(surface)?;
        front.held = (tiling.curves().edges.iter().copied())
            .filter(|&edge| !moving[edge] && !front.walls.holds(edge))
            .collect();
        front.assign_roles(&cosines, &moving);
        chains::assign(&mut front);
        Ok(front)
    }

    /// Returns whether each edge moves.
    fn list_nodes(&mut self, surface: &FreeSurface<'_>) -> Result<Vec<bool>> {
        let (basis, mesh) = (&self.basis, self.basis.mesh());
        let (mut moving, mut numbers) = (vec![false; mesh.edge_count()], HashMap::new());
        for (number, law) in surface.laws.iter().enumerate() {
            for (edge, left) in sides(mesh, &law.part)?
                .into_iter()
                .filter(|side| !basis.tiling().runs_along_axis(side.0))
            {
                if std::mem::replace(&mut moving[edge], true) || self.walls.holds(edge) {
                    return Err(Error::invalid_input(format!(
                        "the edge at {} has two laws, or both moves and is a wall; name each part once",
                        place(&mesh.edge_point(edge, 0.5).into())
                    )));
                }
                let (sense, mut nodes) = (
                    if mesh.edge_cells(edge).0 == left {
                        1.0
                    } else {
                        -1.0
                    },
                    Vec::new(),
                );
                for (function, own) in basis.map_table().trace_dofs(edge).enumerate() {
                    let dofs = [0, 1].map(|axis| basis.numbers(axis)[own] as usize);
                    let node = *numbers.entry(dofs[0]).or_insert(self.nodes.len());
                    if node == self.nodes.len() {
                        let reference = Vec2::from_column_slice(&self.identity.dofs()[own][..2]);
                        self.nodes.push(Node {
                            dofs,
                            reference,
                            role: Role::Regular,
                            wall: None,
                            is_smooth: false,
                            is_mirrored: false,
                            sides: Vec::new(),
                        });
                    }
                    // Two sides agree if one arrives at the node and the other leaves it.
                    let agrees = |&(side, end): &(usize, usize)| {
                        self.sides
                            .get(side)
                            .is_none_or(|first| (first.sense == sense) != (end == function))
                    };
                    nodes.push((
                        node,
                        if self.nodes[node].sides.first().is_none_or(agrees) {
                            1.0
                        } else {
                            -1.0
                        },
                    ));
                    self.nodes[node].sides.push((self.sides.len(), function));
                }
                self.sides.push(Side {
                    edge,
                    left,
                    law: number,
                    kind: law.kind,
                    sense,
                    nodes,
                    chain: Chain::default(),
                });
            }
        }
        match self.sides.is_empty() {
            true => Err(Error::invalid_input(
                "the parts of a free surface have no edge",
            )),
            false => Ok(moving),
        }
    }

    fn assign_roles(&mut self, cosines: &BTreeMap<usize, f64>, moving: &[bool]) {
        let (mesh, least) = (self.basis.mesh(), periodic_vertices(self.basis.mesh()));
        let vertex = |(edge, end): End| least[mesh.edge_vertices(edge)[end]];
        let mut others: HashMap<usize, Vec<End>> = HashMap::new();
        for &edge in self
            .basis
            .tiling()
            .curves()
            .edges
            .iter()
            .filter(|&&edge| !moving[edge])
        {
            (0..2).for_each(|end| {
                others
                    .entry(vertex((edge, end)))
                    .or_default()
                    .push((edge, end))
            });
        }
        for node in &mut self.nodes {
            let ends: Vec<End> = (node.sides.iter())
                .map(|&(side, end)| (self.sides[side].edge, end))
                .filter(|own| own.1 < 2)
                .collect();
            let walls = ends
                .first()
                .and_then(|&end| others.get(&vertex(end)))
                .map_or(&[][..], Vec::as_slice);
            let is_bent = |ends: &[End]| {
                ends.len() > 2 || ends.len() == 2 && kink(mesh, ends[0], ends[1]) > CORNER
            };
            let own = || node.sides.iter().map(|&(side, _)| &self.sides[side]);
            let body = own().find_map(|side| {
                if let Kind::Body(number) = side.kind {
                    Some(number)
                } else {
                    None
                }
            });
            let has_two_laws =
                own().any(|side| Some(side.law) != own().next().map(|first| first.law));
            node.role = match body {
                Some(number) => Role::Body(number),
                None if walls.iter().any(|end| !self.walls.holds(end.0)) || is_bent(walls) => {
                    Role::Pinned
                }
                None if own().any(|side| side.kind == Kind::Material) => Role::Material,
                None if walls.is_empty() && is_bent(&ends) && (has_two_laws || ends.len() > 2) => {
                    Role::Junction
                }
                // The tip of a curve inside the mesh has no direction to move in.
                None if walls.is_empty() && ends.len() == 1 => Role::Pinned,
                None => Role::Regular,
            };
            node.is_smooth = node.role == Role::Regular && ends.len() == 2 && !is_bent(&ends);
            let cosine = walls
                .iter()
                .find_map(|end| cosines.get(&end.0))
                .copied()
                .unwrap_or(0.0);
            // Across an axis the front truly goes on in its mirror image, so any kink short of a corner counts.
            let is_square = |wall: &End| {
                let is_axis = self.basis.tiling().runs_along_axis(wall.0);
                (kink(mesh, ends[0], *wall) - FRAC_PI_2).abs()
                    < if is_axis { 0.5 * CORNER } else { SQUARE }
            };
            node.is_mirrored = node.role == Role::Regular
                && ends.len() == 1
                && cosine.abs() < SQUARE
                && walls.first().is_some_and(is_square);
            node.wall = (walls.first().map(|end| (end.0, cosine)))
                .filter(|_| matches!(node.role, Role::Regular | Role::Material));
        }
    }

    /// Refuses a surface that follows a flow, but is pinned on a wall along which that flow slips.
    pub(super) fn refuse_pins_on(&self, is_slippery: impl Fn(usize) -> bool) -> Result<()> {
        let (mesh, tiling) = (self.basis.mesh(), self.basis.tiling());
        for side in self.sides.iter().filter(|side| side.kind == Kind::Flow) {
            for (vertex, &(node, _)) in mesh.edge_vertices(side.edge).into_iter().zip(&side.nodes) {
                let mut walls = tiling
                    .edges_at(vertex)
                    .iter()
                    .filter(|edge| **edge != side.edge)
                    .filter(|&&edge| {
                        tiling.curves().place(edge).is_some() && !tiling.runs_along_axis(edge)
                    })
                    .peekable();
                let is_free = walls.peek().is_some()
                    && walls.clone().all(|&edge| is_slippery(edge))
                    && walls.any(|edge| self.held.contains(edge));
                if self.nodes[node].role == Role::Pinned && is_free {
                    return Err(Error::invalid_input(format!(
                        "the surface is pinned at {}, where the flow slips past it; name that wall in `FreeSurface::sliding`, or hold the flow there by `dirichlet`",
                        place(&self.nodes[node].reference.into())
                    )));
                }
            }
        }
        Ok(())
    }

    /// The mesh with this displacement and velocity, both in the basis of displacements.
    pub(super) fn place(
        &self,
        time: f64,
        displacement: &[f64],
        velocity: &[f64],
    ) -> Result<Placement> {
        let numbers = [0, 1].map(|axis| self.basis.numbers(axis));
        let dof = |(own, &[x, y, ..]): (usize, &[f64; 4])| {
            let [shift, speed] = [displacement, velocity]
                .map(|values| numbers.map(|numbers| entry(numbers, values, own)));
            [x + shift[0], y + shift[1], speed[0], speed[1]]
        };
        let placement = Placement::from_dofs(
            &self.basis,
            time,
            self.identity.dofs().iter().enumerate().map(dof).collect(),
        )?;
        let contact = |node: &Node| {
            let ((wall, cosine), &[(side, end)]) = (node.wall?, &node.sides[..]) else {
                return None;
            };
            let normal = self.walls.foot(wall, node.position(displacement)).normal;
            Some(Contact {
                end: (self.sides[side].edge, end),
                sense: self.sides[side].sense,
                along: Vec2::new(-normal.y, normal.x),
                cosine,
            })
        };
        placement.set_contacts(self.nodes.iter().filter_map(contact).collect());
        Ok(placement)
    }

    /// The displacement and the velocity of a placement, in the basis of displacements.
    pub(super) fn motion_of(&self, placement: &Placement) -> [Vec<f64>; 2] {
        let mut motion = [(); 2].map(|()| vec![0.0; self.basis.dof_count()]);
        for (axis, own) in
            (0..2).flat_map(|axis| (0..placement.dofs().len()).map(move |own| (axis, own)))
        {
            let (dof, now) = (
                self.basis.numbers(axis)[own] as usize,
                placement.dofs()[own],
            );
            (motion[0][dof], motion[1][dof]) =
                (now[axis] - self.identity.dofs()[own][axis], now[2 + axis]);
        }
        motion
    }

    /// The greatest angle by which the front turns along one edge, with half of the kinks at its ends, and that place.
    pub fn sharpest(&self, placement: &Placement) -> (f64, usize, Vec2) {
        let curves = self.basis.tiling().curves();
        let angle = |a: Vec2, b: Vec2| a.perp(&b).abs().atan2(a.dot(&b));
        let turning = |side: &Side| {
            let [first, middle, last] = [0.0, 0.5, 1.0].map(|s| placement.on_edge(side.edge, s));
            let kink = |end: usize| {
                let (edge, other) = curves.next[curves.place(side.edge)?][end]?;
                let sense = if other == end { -1.0 } else { 1.0 };
                Some(angle(
                    [first, last][end][2],
                    sense * placement.on_edge(edge, other as f64)[2],
                ))
            };
            let kinks: f64 = (0..2).filter_map(kink).sum();
            (
                angle(first[2], middle[2]) + angle(middle[2], last[2]) + 0.5 * kinks,
                side.left,
                middle[0],
            )
        };
        self.sides
            .iter()
            .map(turning)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default()
    }
}

impl Node {
    /// Its entries of a vector in the basis of displacements.
    pub fn of(&self, values: &[f64]) -> Vec2 {
        self.dofs.map(|dof| values[dof]).into()
    }

    pub fn position(&self, displacement: &[f64]) -> Vec2 {
        self.reference + self.of(displacement)
    }
}

fn refuse_angle(surface: &FreeSurface<'_>, angle: Option<f64>) -> Result<()> {
    let cause = match angle {
        Some(angle) if !(0.0 < angle && angle < std::f64::consts::PI) => format!("a contact angle lies between 0 and π, not at {angle}"),
        Some(_) if surface.laws.iter().all(|law| law.kind == Kind::Flow) => {
            "a surface that follows the flow takes its angle from `Equation::contact_angle`; use `sliding` here".to_owned()
        }
        _ => return Ok(()),
    };
    Err(Error::invalid_input(cause))
}
