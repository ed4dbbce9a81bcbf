//! The L² projection of a solution onto the spaces on another mesh.
//!
//! A cell that both meshes have takes its load from the old degrees of freedom, stabilisation
//! included. So far from any change the solution stays as it is, however often it is transferred.

use super::Conditions;
use crate::assembly::Assembler;
use crate::form::{LinearForm, Load, mass};
use crate::mesh::cloud::Cloud;
use crate::motion::overlay::{Projection, overlay};
use crate::motion::{Placement, Point, Solution};
use crate::solve::equation::Equation;
use crate::solve::shifted::Shifted;
use crate::space::Basis;
use crate::{Result, Vec2};
use std::collections::HashMap;

/// Two maps put a cell in the same place if they agree to this share of its size.
const SAME_PLACE: f64 = 1e-9;
/// The nearest point of a curve is sought on so many edges, those with the nearest middles.
const NEAR_EDGES: usize = 4;

pub(super) struct Projected {
    pub values: Vec<f64>,
    /// For each new cell, an old one at its place.
    pub sources: Vec<usize>,
}

pub(super) fn project(
    equation: &Equation<'_>,
    solution: &Solution,
    placement: &Placement,
    conditions: Conditions,
) -> Result<Projected> {
    let (basis, old) = (&equation.basis, solution.field());
    let twins = twins(solution, placement, basis)?;
    let cells = overlay(solution, placement, &twins)?;
    let source = |(twin, cell): (&Option<usize>, &Option<Projection>)| {
        twin.or(cell.as_ref().map(|cell| cell.source)).unwrap_or(0)
    };
    let sources = twins.iter().zip(&cells).map(source).collect();

    let (mut values, mut known) = (vec![0.0; basis.dof_count()], Vec::new());
    let kept = || (twins.iter().enumerate()).filter_map(|(cell, twin)| Some((cell, (*twin)?)));
    for (cell, twin) in kept() {
        let pairs = basis
            .cell_dofs(cell)?
            .into_iter()
            .zip(old.basis().cell_dofs(twin)?);
        pairs.for_each(|(dof, source)| values[dof] = old.dofs()[source]);
    }
    let components = || 0..basis.component_count();
    let on_curves = components().filter(|&c| basis.support(c).is_curve());
    on_curves
        .flat_map(|c| basis.dofs_of(c))
        .for_each(|dof| values[dof] = 0.0);
    if kept().next().is_some() {
        let assembler = Assembler::on(basis, placement).restricted_to(kept().map(|pair| pair.0));
        assembler.cell_matrix(mass())?.multiply(&mut known, &values);
    }

    let curves = components().map(|c| Curve::new(solution, c)).collect();
    let mut projection = Equation::new(basis, mass()).load(OldValues {
        solution,
        cells,
        curves,
    });
    projection.corrected = equation.corrected;
    if conditions == Conditions::Met {
        (projection.terms.dirichlet.rows).clone_from(&equation.terms.dirichlet.rows);
        (equation.terms.dirichlet).impose(basis, placement, &mut values)?;
    }
    Shifted::new(&projection, placement, &values)?.solve(&known, &mut values)?;
    for c in components().filter(|&c| basis.support(c).is_number()) {
        let pairs = basis.dofs_of(c).zip(old.basis().dofs_of(c));
        pairs.for_each(|(dof, source)| values[dof] = old.dofs()[source]);
    }
    Ok(Projected { values, sources })
}

/// For each new cell, the old one that has the same degrees of freedom at the same places, if any.
fn twins(solution: &Solution, placement: &Placement, new: &Basis) -> Result<Vec<Option<usize>>> {
    let (old, count) = (solution.field().basis(), new.mesh().cell_count());
    let mut tables = old.tables().iter().zip(new.tables());
    if !tables.all(|(a, b)| a.element.definition.dofs == b.element.definition.dofs) {
        return Ok(vec![None; count]);
    }
    let shape = |basis: &Basis, cell: usize| -> Vec<([u64; 2], bool)> {
        let mesh = basis.mesh();
        let side = |(&vertex, &edge): (&usize, &usize)| {
            let corner: [f64; 2] = mesh.vertices()[vertex].into();
            (corner.map(f64::to_bits), mesh.edge_cells(edge).0 == cell)
        };
        mesh.cell_vertices(cell)
            .iter()
            .zip(mesh.cell_edges(cell))
            .map(side)
            .collect()
    };
    let positions = |placement: &Placement, cell: usize| -> Result<Vec<Vec2>> {
        let dofs = placement.basis().cell_dofs(cell)?.into_iter();
        Ok(dofs
            .map(|dof| Vec2::from_column_slice(&placement.dofs()[dof][..2]))
            .collect())
    };
    let shapes: HashMap<_, usize> = (0..old.mesh().cell_count())
        .map(|cell| (shape(old, cell), cell))
        .collect();
    let twin = |cell: usize| {
        let Some(&twin) = shapes.get(&shape(new, cell)) else {
            return Ok(None);
        };
        let (before, after) = (
            positions(solution.placement(), twin)?,
            positions(placement, cell)?,
        );
        let margin = SAME_PLACE * (after[2] - after[0]).norm();
        let is_same = before.len() == after.len()
            && before
                .iter()
                .zip(&after)
                .all(|(a, b)| (a - b).norm() <= margin)
            && (0..new.component_count()).all(|c| old.lives_in(c, twin) == new.lives_in(c, cell))
            && old.cell_dofs(twin)?.len() == new.cell_dofs(cell)?.len();
        Ok(is_same.then_some(twin))
    };
    (0..count).map(twin).collect()
}

/// The old edges of a field on a curve, each with the cell to its left, and their middles.
struct Curve {
    sides: Vec<(usize, usize)>,
    middles: Cloud,
}

impl Curve {
    fn new(solution: &Solution, component: usize) -> Option<Self> {
        let (mesh, placement) = (solution.field().basis().mesh(), solution.placement());
        let support =
            Some(solution.field().basis().support(component)).filter(|own| own.is_curve())?;
        let side = |edge: usize| Some((edge, support.side_of(mesh, edge)?));
        let sides: Vec<(usize, usize)> = (0..mesh.edge_count()).filter_map(side).collect();
        let middles = sides.iter().map(|side| placement.on_edge(side.0, 0.5)[0]);
        Some(Self {
            middles: Cloud::new(middles.collect()),
            sides,
        })
    }

    fn nearest(&self, placement: &Placement, x: Vec2) -> Option<Point> {
        let near = self.middles.nearest_where(x, NEAR_EDGES, |_| true);
        placement.nearest_on(near.into_iter().map(|found| self.sides[found.1]), x)
    }
}

/// ∫ u v for the old solution u, but in the cells that have a twin.
struct OldValues<'a> {
    solution: &'a Solution,
    cells: Vec<Option<Projection>>,
    curves: Vec<Option<Curve>>,
}

impl LinearForm for OldValues<'_> {
    fn add_to(&self, at: &Point, load: &mut Load<'_>) {
        let (mut values, field) = (vec![0.0; self.curves.len()], self.solution.field());
        if let Some(cell) = &self.cells[at.cell] {
            cell.polynomials.values(at.x, &mut values);
        }
        for (c, (value, curve)) in values.into_iter().zip(&self.curves).enumerate() {
            load.component(c)
                .source(match curve.as_ref().filter(|_| at.edge().is_some()) {
                    Some(curve) => (curve.nearest(self.solution.placement(), at.x))
                        .map_or(f64::NAN, |near| field.evaluate(c, &near).0),
                    None => value,
                });
        }
    }
}
