//! The entries of the Jacobian K + σ M of one stage, where σ is the shift of the time scheme.
//!
//! The fields' own block is assembled as on a given mesh. The columns of the front come from finite
//! differences of the true residual, so they hold whatever a form, a datum or a law reads of the geometry.
//! Nodes that share no equation move together, and only the cells near the front are assembled.
//!
//! Those differences leave the mesh at rest beyond the first cells. Moving it only relabels the fields, which
//! is not stiff, and is left to the iteration.

use super::body::{BODY, BodyState};
use super::flux::{Fluxes, sources};
use super::free_surface::Kind;
use super::front::Role;
use super::law::{Laws, Sampled};
use super::state::{Bulk, State};
use super::stencils::Stencils;
use crate::assembly::assembled::Assembled;
use crate::assembly::cell_matrix::{CellMatrix, compress};
use crate::assembly::facet::flux::functions_on_edge;
use crate::assembly::request::{Parts, Regime};
use crate::linear::Pattern;
use crate::linear::vector::{add_scaled, norm, scale};
use crate::motion::{Point, Solution};
use crate::space::Field;
use crate::{Mat2, Result, Vec2};
use nalgebra::{Matrix3, Matrix3x2, Vector3};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The step of a finite difference, relative to an edge or to a field: about the root of the rounding.
const DIFFERENCE: f64 = 1e-6;

/// A change of a residual below this share of it is rounding.
const NOTHING: f64 = 1e-12;
/// A slope below this share of the others may be only their second-order error.
const CURVATURE: f64 = 1e-4;
/// A shape whose squared gradient, in units of the domain, is below this in some direction says nothing of it.
const FLAT: f64 = 1e-6;

/// A row, a column, and the entries of K and of M.
pub(super) type Entry = (usize, usize, [f64; 2]);

/// The fields' block, and the entries beyond it. Some of those may share a place.
pub(super) struct Entries {
    pub pattern: Arc<Pattern>,
    pub values: [Vec<f64>; 2],
    pub others: Vec<Entry>,
}

/// What the Jacobian is taken of.
#[derive(Clone, Copy)]
pub(super) struct Linearisation<'a> {
    pub laws: Laws<'a>,
    pub fluxes: &'a Fluxes,
    pub state: &'a State,
    /// The integrals of the flux at that state.
    pub integrals: &'a [f64],
}

impl Linearisation<'_> {
    /// The entries, from differences with this shift.
    pub fn entries(self, stencils: &Stencils, shift: f64) -> Result<Entries> {
        let (bulk, basis) = (self.laws.bulk, &self.laws.bulk.equation.basis);
        let mut assembled = Assembled::default();
        assembled.assemble(
            &bulk.equation.terms,
            bulk.request(
                &self.state.solution,
                Parts {
                    operator: true,
                    ..Parts::default()
                },
            ),
        )?;
        let (stiffness, inertia) = (&assembled.operator, [&assembled.mass, &assembled.rate]);
        // Both get the pattern that holds either.
        let sum = |of_stiffness: f64, of_inertia: f64| {
            [
                (stiffness, of_stiffness),
                (inertia[0], of_inertia),
                (inertia[1], of_inertia),
            ]
        };
        let (pattern, stiffness) = compress(basis.sparsity()?, &sum(1.0, 0.0), None, Vec::new());
        let (_, inertia) = compress(
            basis.sparsity()?,
            &sum(0.0, 1.0),
            Some(Arc::clone(&pattern)),
            Vec::new(),
        );
        let mut entries = Entries {
            pattern,
            values: [stiffness, inertia],
            others: self.columns_of_front(stencils, shift)?,
        };
        let mut by_excess = Vec::new();
        self.rows_of_front(&mut entries.others, &mut by_excess)?;
        self.bodies(&mut entries.others, &mut by_excess)?;
        entries.chain(by_excess);
        Ok(entries)
    }

    /// The mesh's displacement and velocity after some nodes have moved along their ramps, within the time 1 / `shift`.
    fn moved(self, stencils: &Stencils, moves: &[(usize, Vec2)], shift: f64) -> [Vec<f64>; 2] {
        let (basis, mut change) = (
            &self.laws.bulk.front.basis,
            vec![0.0; self.state.displacement.len()],
        );
        for (axis, &(node, step)) in
            (0..2).flat_map(|axis| moves.iter().map(move |own| (axis, own)))
        {
            // Two of the map's degrees of freedom may be one, on periodic sides.
            let ramp: BTreeMap<_, _> = (stencils.ramps[node].iter())
                .map(|&(own, share)| (basis.numbers(axis)[own] as usize, share))
                .collect();
            ramp.into_iter()
                .for_each(|(dof, share)| change[dof] += share * step[axis]);
        }
        let mut motion = [self.state.displacement.clone(), self.state.velocity.clone()];
        add_scaled(&mut motion[0], 1.0, &change);
        add_scaled(&mut motion[1], shift, &change);
        motion
    }

    /// The residual of a stage with this shift, but for what the past adds, and with the integrals of the flux
    /// held. Beside it stands what the edges of that flux sweep in, negated.
    ///
    /// The conservation law makes it blind to a field's offset, as the true residual is. Without that, a
    /// temperature in kelvin would fill the Jacobian with the error of its 273 degrees.
    fn residual(
        self,
        bulk: Bulk<'_>,
        motion: [Vec<f64>; 2],
        shift: f64,
        (assembled, defect): &mut (Assembled, CellMatrix),
    ) -> Result<[Vec<f64>; 2]> {
        let (base, layout) = (self.state, self.laws.layout);
        let state = bulk.state(
            base.solution.time(),
            base.values.clone(),
            motion,
            std::mem::take(assembled),
            true,
        )?;
        let mut residual = state.assembled.load.clone();
        scale(&mut residual, -1.0);
        add_scaled(&mut residual, shift, &state.mass);
        bulk.subtract_defect(&state, &[(base, -shift)], defect, &mut residual)?;
        // Along a slip wall the row turns with the wall. Across it, it is the force that a body may feel.
        for (slip, first) in state.restraints.slips.iter().zip(&base.restraints.slips) {
            let force = slip.direction.dot(&slip.of(&residual));
            (0..2).for_each(|axis| {
                residual[slip.dofs[axis]] += force * (first.direction - slip.direction)[axis]
            });
        }
        let mut swept = vec![0.0; residual.len()];
        if self.fluxes.is_read() {
            self.fluxes.leave_out_swept(bulk, &state, &mut swept);
        }
        residual.resize(layout.size(), 0.0);
        let sampled = Sampled::new(bulk.front, &state, self.laws.frames);
        let solution = self.fluxes.attach(&state, &sampled, self.integrals);
        self.laws.of_nodes(
            &state,
            (&sampled, &solution),
            None,
            &mut residual[layout.front.clone()],
        )?;
        *assembled = state.assembled;
        Ok([residual, swept])
    }

    fn columns_of_front(self, stencils: &Stencils, shift: f64) -> Result<Vec<Entry>> {
        let (front, first, mut entries) = (
            self.laws.bulk.front,
            self.laws.layout.front.start,
            Vec::new(),
        );
        let (sampled, mut scratch, no_cells) = (
            Sampled::new(front, self.state, self.laws.frames),
            Default::default(),
            vec![false; stencils.cells.len()],
        );
        let step = |node: usize| {
            DIFFERENCE
                * sampled.points[front.nodes[node].sides[0].0]
                    .iter()
                    .map(|point| point.2)
                    .sum::<f64>()
        };
        let mut residual = |moves: &[(usize, Vec2)], shift: f64, cells: &[bool]| {
            self.residual(
                Bulk {
                    cells: Some(cells),
                    ..self.laws.bulk
                },
                self.moved(stencils, moves, shift),
                shift,
                &mut scratch,
            )
        };
        // Without a time derivative, the fields may not feel the mesh's velocity at all.
        let feels_velocity = self.laws.bulk.regime() == Regime::Moving || {
            let moves: Vec<_> = (0..front.nodes.len())
                .map(|node| (node, step(node) * sampled.nodes[node].free_direction()))
                .collect();
            let [[resting, _], [moving, _]] = [
                residual(&moves, 0.0, &stencils.cells)?,
                residual(&moves, shift, &stencils.cells)?,
            ];
            let size = norm(&resting[..first]);
            (0..first).any(|row| (moving[row] - resting[row]).abs() > NOTHING * size)
        };
        let mut both = |moves: &[(usize, Vec2)]| -> Result<[Vec<f64>; 2]> {
            let cells = if feels_velocity {
                &stencils.cells
            } else {
                &no_cells
            };
            let [[resting, before], [mut moving, swept]] = [
                residual(moves, 0.0, &stencils.cells)?,
                residual(moves, shift, cells)?,
            ];
            // The conservation law sees only the area that these moves sweep.
            add_scaled(&mut moving, 1.0, &swept);
            add_scaled(&mut moving, -1.0, &before);
            Ok([resting, moving])
        };
        let base = both(&[])?;
        for (colour, axis) in stencils
            .colours
            .iter()
            .flat_map(|colour| [(colour, 0), (colour, 1)])
        {
            let moves: Vec<_> = colour
                .iter()
                .map(|&node| (node, Vec2::ith(axis, step(node))))
                .collect();
            let moved = both(&moves)?;
            for &(node, step) in &moves {
                entries.extend(stencils.rows[node].iter().map(|&row| {
                    let [resting, moving] =
                        [0, 1].map(|pass| (moved[pass][row] - base[pass][row]) / step[axis]);
                    let inertia = if feels_velocity || row >= first {
                        (moving - resting) / shift
                    } else {
                        0.0
                    };
                    (row, first + 2 * node + axis, [resting, inertia])
                }));
            }
        }
        Ok(entries)
    }

    /// How the laws depend on the fields and on the flux. A formula's slopes at a point come from adding
    /// 1, x and y to a whole field.
    fn rows_of_front(
        self,
        entries: &mut Vec<Entry>,
        by_excess: &mut Vec<(usize, usize, f64)>,
    ) -> Result<()> {
        let (bulk, first) = (self.laws.bulk, self.laws.layout.front.start);
        let (basis, front, sampled) = (
            &bulk.equation.basis,
            bulk.front,
            Sampled::new(bulk.front, self.state, self.laws.frames),
        );
        let solution = self.fluxes.attach(self.state, &sampled, self.integrals);
        let shapes = shapes(&solution, front.size)?;
        let probes = probes(&solution, &shapes)?;
        let mut sums = [BTreeMap::new(), BTreeMap::new()];
        for (number, side) in
            (front.sides.iter().enumerate()).filter(|side| !matches!(side.1.kind, Kind::Body(_)))
        {
            let functions = functions_on_edge(
                &bulk.equation.terms,
                &bulk.request(&solution, Parts::default()),
                side.edge,
                side.left,
            );
            for (point, (at, s, _)) in sampled.points[number].iter().enumerate() {
                let value = self.laws.formula(side, at, &solution)?;
                let add = |sums: &mut BTreeMap<_, f64>, column: usize, change: Vector3<f64>| {
                    sampled.test((number, point), -change, |node, amount| {
                        (0..2).for_each(|axis| {
                            *sums.entry((first + 2 * node + axis, column)).or_default() +=
                                amount[axis]
                        });
                    });
                };
                for (c, (step, probes, flux)) in probes.iter().enumerate() {
                    let mut slopes = Matrix3::zeros();
                    for (column, probe) in probes.iter().enumerate() {
                        slopes.set_column(
                            column,
                            &((self.laws.formula(side, at, probe)? - value) / *step),
                        );
                    }
                    let (by_value, by_gradient) = separated(&slopes, &shapes, (c, at), front.size);
                    let feels_gradient = (by_gradient.iter())
                        .any(|own| own.amax() > CURVATURE * front.size * slopes.amax());
                    for (dof, jets) in functions[c].iter().filter(|_| slopes != Matrix3::zeros()) {
                        let (jet, mut change) = (jets[point], by_value * jets[point].x);
                        if feels_gradient && !basis.support(c).is_number() {
                            change += by_gradient[0] * jet.y + by_gradient[1] * jet.z;
                        }
                        if change != Vector3::zeros() {
                            add(&mut sums[0], *dof, change);
                        }
                    }
                    let Some((step, probe)) = flux.as_ref().filter(|_| side.kind == Kind::Flux)
                    else {
                        continue;
                    };
                    let by_flux = (self.laws.formula(side, at, probe)? - value) / *step;
                    let dofs: Vec<usize> = basis.edge_dofs(c, side.edge).collect();
                    for function in (0..dofs.len())
                        .filter(|_| by_flux != Vector3::zeros() && dofs.len() == side.nodes.len())
                    {
                        let shape = basis.map_table().element.trace.at(function, *s).0;
                        for (source, factor) in sources(side, &sampled, function) {
                            add(&mut sums[1], dofs[source], by_flux * shape * factor);
                        }
                    }
                }
            }
        }
        let [direct, indirect] = sums;
        entries.extend(
            direct
                .into_iter()
                .map(|((row, column), entry)| (row, column, [entry, 0.0])),
        );
        by_excess.extend(
            indirect
                .into_iter()
                .map(|((row, source), factor)| (row, source, factor)),
        );
        Ok(())
    }

    fn bodies(
        self,
        entries: &mut Vec<Entry>,
        by_excess: &mut Vec<(usize, usize, f64)>,
    ) -> Result<()> {
        let (layout, front, state) = (self.laws.layout, self.laws.bulk.front, self.state);
        let sampled = Sampled::new(front, state, self.laws.frames);
        for (number, own) in self.laws.surface.bodies.iter().enumerate() {
            let (first, body, mobility) = (
                layout.body(number),
                state.body(layout, number),
                own.mobility(),
            );
            for i in 0..BODY {
                let mut moved = state.values[first..][..BODY].to_vec();
                let step =
                    DIFFERENCE * (moved[i].abs() + if i % 3 == 2 { 1.0 } else { front.size });
                moved[i] += step;
                let slopes = mobility
                    * (own.applied(&BodyState::read(body.t, &moved))? - own.applied(&body)?)
                    / step;
                entries.extend((0..3).map(|row| (first + 3 + row, first + i, [-slopes[row], 0.0])));
                entries.push((first + i, first + i, [0.0, 1.0]));
                entries.extend((i < 3).then_some((first + i, first + 3 + i, [-1.0, 0.0])));
            }
            for (dof, lever) in self.laws.levers(state, number) {
                by_excess
                    .extend((0..3).map(|row| (first + 3 + row, dof, -(mobility * lever)[row])));
            }
            for (index, node) in
                (front.nodes.iter().enumerate()).filter(|node| node.1.role == Role::Body(number))
            {
                let (arm, weight) = (
                    node.position(&state.displacement) - body.centre,
                    sampled.nodes[index].scale,
                );
                for (axis, turning) in [-arm.y, arm.x].into_iter().enumerate() {
                    let row = layout.front.start + 2 * index + axis;
                    entries.extend([
                        (row, first + axis, [0.0, -weight]),
                        (row, first + 2, [0.0, -weight * turning]),
                    ]);
                }
            }
        }
        Ok(())
    }
}

impl Entries {
    /// Adds to each row a multiple of the row of the fields whose excess it reads.
    fn chain(&mut self, by_excess: Vec<(usize, usize, f64)>) {
        let mut beyond: BTreeMap<usize, Vec<Entry>> =
            by_excess.iter().map(|own| (own.1, Vec::new())).collect();
        for entry in &self.others {
            beyond
                .get_mut(&entry.0)
                .into_iter()
                .for_each(|own| own.push(*entry));
        }
        for (row, source, factor) in by_excess {
            let within = (self.pattern.row(source)).map(|place| {
                (
                    self.pattern.columns[place] as usize,
                    [self.values[0][place], self.values[1][place]],
                )
            });
            let all = within.chain(beyond[&source].iter().map(|entry| (entry.1, entry.2)));
            self.others.extend(
                all.map(|(column, values)| (row, column, values.map(|value| factor * value))),
            );
        }
    }
}

/// The interpolants of 1, x / size and y / size, about a position in the mesh.
fn shapes(solution: &Solution, size: f64) -> Result<Vec<Field>> {
    let (basis, placement) = (solution.field().basis(), solution.placement());
    let origin = Vec2::from_column_slice(&placement.dofs()[0][..2]);
    let mut shapes = vec![Field::from_dofs(basis, basis.constant().to_vec())];
    for axis in 0..2 {
        let shape = Solution::interpolate(placement, basis, |at| (at.x - origin)[axis] / size)?;
        shapes.push(shape.field().clone());
    }
    Ok(shapes)
}

/// A law's slopes in the value and in the gradient of a component, from those along each of the shapes.
/// It takes the shapes as they are at the point: beside a periodic side they are far from x and y.
fn separated(
    slopes: &Matrix3<f64>,
    shapes: &[Field],
    (c, at): (usize, &Point),
    size: f64,
) -> (Vector3<f64>, [Vector3<f64>; 2]) {
    let (by_value, jets) = (
        slopes.column(0).into_owned(),
        [1, 2].map(|shape| shapes[shape].evaluate(c, at)),
    );
    let rests = Matrix3x2::from_columns(
        &[0, 1].map(|shape| slopes.column(1 + shape) - by_value * jets[shape].0),
    );
    // Least squares, since a field on a curve has a gradient in one direction only.
    let gradients = size * Mat2::from_columns(&jets.map(|jet| jet.1));
    let inverse = (gradients * gradients.transpose() + FLAT * Mat2::identity()).try_inverse();
    let by_gradient = size * rests * gradients.transpose() * inverse.unwrap_or_default();
    (
        by_value,
        [0, 1].map(|axis| by_gradient.column(axis).into_owned()),
    )
}

/// A step, the solution with that much of each shape added to one component, and the same for its flux.
type Probes = (f64, Vec<Solution>, Option<(f64, Solution)>);

fn probes(solution: &Solution, shapes: &[Field]) -> Result<Vec<Probes>> {
    let (basis, placement) = (solution.field().basis(), solution.placement());
    let of_component = |c: usize| {
        let step = |field: &Field| {
            DIFFERENCE
                * Some(
                    basis
                        .dofs_of(c)
                        .fold(0.0, |most, dof| field.dofs()[dof].abs().max(most)),
                )
                .filter(|&most| most > 0.0)
                .unwrap_or(1.0)
        };
        let raised = |field: &Field, shape: &Field| {
            let (mut dofs, step) = (field.dofs().to_vec(), step(field));
            basis
                .dofs_of(c)
                .for_each(|dof| dofs[dof] += step * shape.dofs()[dof]);
            Field::from_dofs(basis, dofs)
        };
        let probe = |field: Field, flux: Option<Field>| -> Result<Solution> {
            let mut probe = Solution::new(placement, field)?;
            probe.flux = flux;
            Ok(probe)
        };
        let probes = shapes
            .iter()
            .map(|shape| probe(raised(solution.field(), shape), solution.flux.clone()));
        let of_flux = |flux: &Field| {
            Ok((
                step(flux),
                probe(solution.field().clone(), Some(raised(flux, &shapes[0])))?,
            ))
        };
        Ok((
            step(solution.field()),
            probes.collect::<Result<_>>()?,
            solution.flux.as_ref().map(of_flux).transpose()?,
        ))
    };
    (0..basis.component_count()).map(of_component).collect()
}
