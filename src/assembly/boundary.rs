//! Integrals along the mapped boundary. There are few, so this is plain serial code.

use super::system::{Assembled, Request};
use super::terms::{Part, Terms, check};
use crate::form::channels::{ADVECTION, Channels, Coefficients, DIFFUSION, MASS, TRANSPORT};
use crate::motion::Point;
use crate::polynomial::monomials::{self, MOST};
use crate::space::Basis;
use crate::{Error, Result, Vec2};
use nalgebra::{Matrix3, Vector3};

pub(super) fn assemble(
    terms: &Terms<'_>,
    request: &Request<'_>,
    assembled: &mut Assembled,
) -> Result<()> {
    let (basis, rule) = (request.basis, request.placement.edge_rule());
    let mesh = basis.mesh();
    let mut work = Edge::default();
    let (mut mass, mut operator, mut interior) = <(Channels, Channels, Channels)>::default();
    for &edge in mesh.boundary_edges() {
        if request
            .cells
            .is_some_and(|cells| !cells[mesh.edge_cells(edge).0])
        {
            continue;
        }
        work.place(request, edge, &rule);
        for channels in [&mut mass, &mut operator] {
            channels.reset(basis.component_count(), work.points.len());
        }
        let (points, has_operator) = (&work.points[..], request.operator || request.residual);
        for term in terms.mass.iter().filter(|_| request.mass) {
            term.add_points(points, Part::Boundary, None, &mut mass);
        }
        let operators = terms
            .bilinear
            .iter()
            .chain(&terms.nonlinear)
            .filter(|_| has_operator);
        for term in operators.chain(terms.loads.iter().filter(|_| request.load)) {
            term.add_points(points, Part::Boundary, request.state, &mut operator);
        }
        let leaves = |component| terms.outflow.binary_search(&(edge, component)).is_ok();
        if has_operator && (0..basis.component_count()).any(leaves) {
            add_outflow(
                terms,
                request,
                (points, leaves),
                &mut interior,
                &mut operator,
            );
        }
        check(&mass, |index, _| points[index])?;
        check(&operator, |index, _| points[index])?;
        if request.moves && mass.used_blocks().next().is_some() {
            return Err(Error::invalid_input(
                "on a moving mesh, the mass form may hold no boundary integral",
            ));
        }
        if mass
            .used_blocks()
            .chain(operator.used_blocks())
            .next()
            .is_none()
            && !operator.loaded.contains(&true)
        {
            continue;
        }

        work.tabulate(basis);
        work.for_each_entry(&mass, |row, column, entry| {
            assembled.mass.loose.push((row, column, entry))
        });
        work.for_each_entry(&operator, |row, column, entry| match request.state {
            Some(state) if request.residual => assembled.load[row] -= entry * state.dofs()[column],
            _ => assembled.operator.loose.push((row, column, entry)),
        });
        if request.load {
            work.add_loads(&operator, &mut assembled.load);
        }
    }
    Ok(())
}

/// What to add to the residual of a solution so that it holds the flux through `edges` alone: the
/// boundary terms come out, and so does the flux through other edges, as the gradient there has it.
pub(crate) fn inflow_beyond_residual(
    terms: &Terms<'_>,
    request: &Request<'_>,
    edges: &[usize],
) -> Result<Vec<f64>> {
    let (basis, rule) = (request.basis, request.placement.edge_rule());
    let mut assembled = Assembled {
        load: vec![0.0; basis.dof_count()],
        ..Assembled::default()
    };
    assemble(terms, request, &mut assembled)?;

    let (mut work, mut interior, mut mass) =
        (Edge::default(), Channels::default(), Channels::default());
    let others = basis
        .mesh()
        .boundary_edges()
        .iter()
        .filter(|edge| edges.binary_search(edge).is_err());
    for (&edge, state) in others.zip(request.state.into_iter().cycle()) {
        work.place(request, edge, &rule);
        work.tabulate(basis);
        for channels in [&mut interior, &mut mass] {
            channels.reset(basis.component_count(), work.points.len());
        }
        for term in terms
            .bilinear
            .iter()
            .chain(&terms.nonlinear)
            .chain(&terms.loads)
        {
            term.add_points(&work.points, Part::Interior, Some(state), &mut interior);
        }
        for term in terms.mass.iter().filter(|_| request.moves) {
            term.add_points(&work.points, Part::Interior, None, &mut mass);
        }
        check(&interior, |index, _| work.points[index])?;
        for (test, q) in
            (0..interior.components).flat_map(|test| (0..work.points.len()).map(move |q| (test, q)))
        {
            let (at, given) = (&work.points[q], &interior.load(test)[q]);
            let mut flux = -Vec2::new(given[1][0], given[2][0]);
            for trial in 0..interior.components {
                let ((value, gradient), block) = (
                    state.evaluate(trial, at),
                    test * interior.components + trial,
                );
                flux += (matrix(&interior.block(block)[q])
                    * Vector3::new(value, gradient.x, gradient.y))
                .yz();
                flux += mass.block(block)[q][MASS][0] * value * at.mesh_velocity;
            }
            for (row, values) in work.functions_of(test) {
                assembled.load[row] -= work.weights[q] * flux.dot(&at.normal) * values[q].x;
            }
        }
    }
    Ok(assembled.load)
}

/// Gives back the boundary term that integrating the convective flux by parts took away.
fn add_outflow(
    terms: &Terms<'_>,
    request: &Request<'_>,
    (points, leaves): (&[Point], impl Fn(usize) -> bool),
    interior: &mut Channels,
    operator: &mut Channels,
) {
    let components = operator.components;
    interior.reset(components, points.len());
    for term in terms.mass.iter().filter(|_| request.moves) {
        term.add_points(points, Part::Interior, None, interior);
    }
    let mut subtract =
        |interior: &Channels, block: usize, speed: &dyn Fn(&Coefficients, &Point) -> f64| {
            operator.used[block].mark(MASS);
            let given = interior.block(block).iter().zip(points);
            for (target, (given, at)) in operator.block_mut(block).iter_mut().zip(given) {
                target[MASS][0] -= speed(given, at);
            }
        };
    for (block, ..) in interior.used_blocks().filter(|block| leaves(block.1)) {
        subtract(interior, block, &|given, at| {
            given[MASS][0] * at.mesh_velocity.dot(&at.normal)
        });
    }
    interior.reset(components, points.len());
    for term in terms.bilinear.iter().chain(&terms.nonlinear) {
        term.add_points(points, Part::Convective, request.state, interior);
    }
    let across = |vector: &[crate::polynomial::lanes::Lanes], at: &Point| {
        at.normal.dot(&Vec2::new(vector[0][0], vector[1][0]))
    };
    for (block, _, trial) in interior.used_blocks().filter(|block| leaves(block.1)) {
        // A field without edge values, such as a pressure, is part of the stress and not convected.
        if interior.used[block].has(TRANSPORT)
            && request.basis.tables()[trial].element.trace.count() > 0
        {
            subtract(interior, block, &|given, at| {
                across(&given[TRANSPORT..], at)
            });
        }
    }
    for component in (0..components).filter(|&c| interior.loaded[c] && leaves(c)) {
        operator.loaded[component] = true;
        for ((target, given), at) in operator
            .load_mut(component)
            .iter_mut()
            .zip(interior.load(component))
            .zip(points)
        {
            target[0][0] -= across(&given[1..], at);
        }
    }
}

/// One boundary edge, with the basis functions of its cell at its quadrature points.
#[derive(Default)]
struct Edge {
    points: Vec<Point>,
    weights: Vec<f64>,
    /// The component and the global number of each local degree of freedom.
    dofs: Vec<(usize, usize)>,
    /// By local degree of freedom and point: the value and the physical gradient.
    functions: Vec<Vector3<f64>>,
}

impl Edge {
    fn place(&mut self, request: &Request<'_>, edge: usize, rule: &crate::polynomial::Rule) {
        self.points.clear();
        self.weights.clear();
        for (s, weight) in rule.iter() {
            let (at, length) = request.placement.edge_point(edge, s);
            self.points.push(at);
            self.weights.push(weight * length);
        }
    }

    fn tabulate(&mut self, basis: &Basis) {
        let (tiling, count) = (basis.tiling(), self.points.len());
        let (batch, lane) = tiling.places[self.points[0].cell];
        self.dofs.clear();
        self.functions.clear();
        for (component, table) in basis.tables().iter().enumerate() {
            let (local, first) = (&table.batches[batch], self.dofs.len());
            let own = || local.dofs.iter().map(|dofs| dofs[lane] as usize);
            self.dofs
                .extend(own().map(|dof| (component, basis.numbers(component)[dof] as usize)));
            self.functions
                .resize(self.dofs.len() * count, Vector3::zeros());
            for (q, at) in self.points.iter().enumerate() {
                let mut values = [0.0; MOST];
                monomials::evaluate(tiling.shape.degree, at.local, &mut values);
                let (size, gradient) = (tiling.monomials.size, table.gradient_size);
                let (edge, s) = at.edge.unwrap_or_default();
                for (i, dof) in own().enumerate() {
                    let sum = |top: usize, length: usize| -> f64 {
                        (0..length)
                            .map(|m| {
                                values[m]
                                    * local.projections[(top + m) * local.dofs.len() + i][lane]
                            })
                            .sum()
                    };
                    let slope = at.inverse.tr_mul(&Vec2::new(
                        sum(size, gradient),
                        sum(size + gradient, gradient),
                    ));
                    let value = match table.trace_dofs(edge).position(|other| other == dof) {
                        Some(function) => table.element.trace.at(function, s).0,
                        None if table.element.trace.count() == 0 => sum(0, size),
                        None => 0.0,
                    };
                    self.functions[(first + i) * count + q] = Vector3::new(value, slope.x, slope.y);
                }
            }
        }
    }

    fn functions_of(&self, component: usize) -> impl Iterator<Item = (usize, &[Vector3<f64>])> {
        let all = self
            .dofs
            .iter()
            .zip(self.functions.chunks(self.points.len()));
        all.filter(move |(dof, _)| dof.0 == component)
            .map(|(dof, values)| (dof.1, values))
    }

    fn for_each_entry(&self, channels: &Channels, mut add: impl FnMut(usize, usize, f64)) {
        for (block, test, trial) in channels.used_blocks() {
            for (row, tests) in self.functions_of(test) {
                let mut tested = [Vector3::zeros(); MOST];
                for (q, given) in channels.block(block).iter().enumerate() {
                    tested[q] = matrix(given).tr_mul(&tests[q]) * self.weights[q];
                }
                if tested[..tests.len()]
                    .iter()
                    .any(|vector| *vector != Vector3::zeros())
                {
                    for (column, trials) in self.functions_of(trial) {
                        add(
                            row,
                            column,
                            tested.iter().zip(trials).map(|(a, b)| a.dot(b)).sum(),
                        );
                    }
                }
            }
        }
    }

    fn add_loads(&self, channels: &Channels, load: &mut [f64]) {
        for component in (0..channels.components).filter(|&c| channels.loaded[c]) {
            for (row, tests) in self.functions_of(component) {
                for ((given, test), weight) in channels
                    .load(component)
                    .iter()
                    .zip(tests)
                    .zip(&self.weights)
                {
                    load[row] += weight * Vector3::from(given.map(|part| part[0])).dot(test);
                }
            }
        }
    }
}

/// The first lane, with a row for the value and each derivative of the test function.
fn matrix(given: &Coefficients) -> Matrix3<f64> {
    let rows = [
        [MASS, ADVECTION, ADVECTION + 1],
        [TRANSPORT, DIFFUSION, DIFFUSION + 1],
        [TRANSPORT + 1, DIFFUSION + 2, DIFFUSION + 3],
    ];
    Matrix3::from_fn(|row, column| given[rows[row][column]][0])
}
