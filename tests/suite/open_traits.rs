//! All four traits implemented from outside, and the checkers on right and wrong implementations.

use alevem::nalgebra::{DMatrix, DVector};
use alevem::prelude::*;
use alevem::space::{Cell, Dofs, Projections};
use alevem::verify::{check_kernel, check_map, check_space, check_symmetry};

use crate::common::{require_optimal, table, wobble};

/// Quadratic Lagrange triangles from barycentric coordinates, with a change to spoil them by.
#[derive(Clone, Copy)]
struct Lagrange(fn(&Cell<'_>, Projections) -> Projections);

const SOUND: Lagrange = Lagrange(|_, projections| projections);

impl Space for Lagrange {
    type Degree = Degree<2>;
    type Projector = Self;

    fn dofs(&self) -> Dofs {
        Dofs::new().vertex_values().edge_values(&[0.5])
    }

    fn projector(&self) -> Self {
        *self
    }
}

impl Projector for Lagrange {
    fn project(&self, cell: &Cell<'_>) -> Result<Projections> {
        let [a, b, c] = cell.vertices()[..] else {
            return Err(cell.error("it is not a triangle"));
        };
        let sides = [(b, c), (c, a), (a, b)];
        let slopes = sides.map(|(p, q)| Vec2::new(p.y - q.y, q.x - p.x) / (2.0 * cell.area()));
        let mut moments = [(); 3].map(|()| DMatrix::zeros(6, 6));
        for (x, weight) in cell.quadrature() {
            let l: Vec<f64> = (0..3).map(|i| slopes[i].dot(&(x - sides[i].0))).collect();
            let function = |dof: usize| match (dof % 3, (dof + 1) % 3) {
                (i, _) if dof < 3 => (l[i] * (2.0 * l[i] - 1.0), (4.0 * l[i] - 1.0) * slopes[i]),
                (i, j) => (
                    4.0 * l[i] * l[j],
                    4.0 * (l[i] * slopes[j] + l[j] * slopes[i]),
                ),
            };
            for (part, moments) in moments.iter_mut().enumerate() {
                let pick = |(value, slope): (f64, Vec2)| [value, slope.x, slope.y][part];
                *moments += weight
                    * cell.monomials(x)
                    * DVector::from_fn(6, |dof, _| pick(function(dof))).transpose();
            }
        }
        let gram = cell
            .gram()
            .clone()
            .cholesky()
            .ok_or_else(|| cell.error("it is too thin"))?;
        let [value, x, y] = moments.map(|moments| gram.solve(&moments));
        Ok(self.0(cell, Projections::new(value, [x, y])))
    }
}

/// ∫ ∇u·∇v + u v, and a lopsided term in one cell.
struct Helmholtz(Option<usize>);

impl BilinearForm for Helmholtz {
    fn add_to(&self, at: &Point, integrand: &mut Integrand<'_>) {
        integrand.diffusion(1.0);
        match self.0 {
            None => integrand.mass(1.0),
            Some(cell) if cell == at.cell => integrand.advection(Vec2::new(1.0, 0.3)),
            Some(_) => {}
        }
    }
}

/// A shear wave, with a factor on the velocity that should be 1.
struct Ripple(f64);

impl AleMap for Ripple {
    fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
        let nodes = basis.map_nodes();
        let shape = |x: &Vec2| Vec2::new((3.0 * x.y).sin(), x.x * x.x);
        let positions: Vec<Vec2> = nodes.iter().map(|x| x + time.sin() * shape(x)).collect();
        let velocities: Vec<Vec2> = nodes
            .iter()
            .map(|x| self.0 * time.cos() * shape(x))
            .collect();
        Placement::from_nodes(basis, time, &positions, &velocities)
    }
}

fn triangles(count: usize) -> Result<Mesh> {
    Mesh::triangles(Vec2::zeros(), Vec2::new(1.0, 1.0), [count; 2])
}

#[test]
fn four_implementations_from_outside_converge_together() {
    let exact = Exact::new(|x, y, t| (-6.0 * t).exp() * (2.0 * x).sin() * y.cos());
    require_optimal(&table([4, 8, 16].map(triangles), |mesh| {
        let equation = Equation::new(&Basis::new(mesh, SOUND)?, Helmholtz(None))
            .dirichlet("all", |p| exact.value(p));
        Evolution::new(equation, Ripple(1.0), |p| exact.value(p))?
            .run_to(0.15)?
            .errors(&exact)
    }));
    let refusal = Basis::new(&Mesh::square(5).unwrap(), SOUND)
        .unwrap_err()
        .to_string();
    assert!(
        refusal.contains("not a triangle") && refusal.contains("cell "),
        "{refusal}"
    );
}

#[test]
fn every_shipped_space_passes_the_checker() {
    fn check<const K: usize>(mesh: &Mesh)
    where
        Degree<K>: Supported,
    {
        check_space(mesh, Conforming::<K>).unwrap();
        check_space(mesh, Nonconforming::<K>).unwrap();
        check_space(mesh, Discontinuous::<K>).unwrap();
        check_space(mesh, DiscontinuousBelow::<K>).unwrap();
    }
    let annulus = Voronoi::new(Domain::annulus(Vec2::zeros(), 0.4, 1.0), 24).build();
    for mesh in [Mesh::square(12), annulus, triangles(2)] {
        for check in [
            check::<1>, check::<2>, check::<3>, check::<4>, check::<5>, check::<6>,
        ] {
            check(mesh.as_ref().unwrap());
        }
    }
}

#[test]
fn every_shipped_map_passes_the_checker() {
    let basis = Basis::new(&Mesh::square(10).unwrap(), Conforming::<2>).unwrap();
    let maps: [Box<dyn AleMap>; 5] = [
        Box::new(Identity),
        Box::new(wobble()),
        Box::new(Prescribed::fixed(|x| 2.0 * x)),
        Box::new(wobble().place(&basis, 0.2).unwrap()),
        Box::new(Flow::new(|x, t| Vec2::new((x[1] + t).sin(), x[0] * t))),
    ];
    maps.into_iter()
        .for_each(|map| check_map(&basis, map, 0.0..0.5).unwrap());
}

fn failure(outcome: Result<()>) -> (String, usize, f64) {
    match outcome {
        Err(Error::CheckFailed {
            check,
            cell,
            defect,
            ..
        }) => (check, cell, defect),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_space_checker_finds_each_planted_fault() {
    fn only_in_five(cell: &Cell<'_>) -> f64 {
        if cell.index() == 5 { 1e-3 } else { 0.0 }
    }
    let mesh = triangles(3).unwrap();
    check_space(&mesh, SOUND).unwrap();
    for (expected, space) in [
        (
            "Π⁰",
            Lagrange(|cell, p| {
                Projections::new(p.value() * (1.0 + only_in_five(cell)), p.gradient().clone())
            }),
        ),
        (
            "Π∇",
            Lagrange(|cell, p| {
                p.clone()
                    .with_elliptic(p.value() * (1.0 + only_in_five(cell)))
            }),
        ),
        (
            "Π¹",
            Lagrange(|cell, p| {
                Projections::new(
                    p.value().clone(),
                    p.gradient().clone().map(|g| g * (1.0 + only_in_five(cell))),
                )
            }),
        ),
        (
            "symmetry",
            Lagrange(|cell, p| {
                p.with_stabilisation(DMatrix::from_fn(6, 6, |i, j| {
                    only_in_five(cell) * f64::from(i < j)
                }))
            }),
        ),
        (
            "consistency",
            Lagrange(|cell, p| p.with_stabilisation(DMatrix::identity(6, 6) * only_in_five(cell))),
        ),
    ] {
        let (check, cell, defect) = failure(check_space(&mesh, space));
        assert!(check.contains(expected) && cell == 5, "{check} in {cell}");
        approx::assert_relative_eq!(defect, 1e-3, max_relative = 1e-6);
    }
}

/// Vertex values with a fitted plane, or with the right projections and no stabilisation.
#[derive(Clone, Copy)]
enum Crude {
    Fitted,
    Unstabilised,
}

impl Space for Crude {
    type Degree = Degree<1>;
    type Projector = Self;

    fn dofs(&self) -> Dofs {
        Dofs::new().vertex_values()
    }

    fn projector(&self) -> Self {
        *self
    }
}

impl Projector for Crude {
    fn project(&self, cell: &Cell<'_>) -> Result<Projections> {
        let (fit, count) = (
            cell.monomial_dofs().clone().pseudo_inverse(1e-12).unwrap(),
            cell.dof_count(),
        );
        Ok(match self {
            Self::Fitted => Projections::new(
                fit.clone(),
                cell.derivatives().map(|derivative| derivative * &fit),
            ),
            Self::Unstabilised => alevem::space::Enhanced
                .project(cell)?
                .with_stabilisation(DMatrix::zeros(count, count)),
        })
    }
}

#[test]
fn the_space_checker_finds_a_lost_patch_test_and_hourglass_modes() {
    let mesh = Mesh::square(12).unwrap();
    assert!(
        failure(check_space(&mesh, Crude::Fitted))
            .0
            .contains("divergence")
    );
    assert!(
        failure(check_space(&mesh, Crude::Unstabilised))
            .0
            .contains("kernel")
    );
}

#[test]
fn the_form_and_map_checkers_find_planted_faults() {
    let basis = Basis::new(&Mesh::square(20).unwrap(), Conforming::<2>).unwrap();
    let assembler = Assembler::new(&basis);
    check_symmetry(&assembler, Helmholtz(None)).unwrap();
    assert_eq!(failure(check_symmetry(&assembler, Helmholtz(Some(7)))).1, 7);
    check_kernel(&assembler, Helmholtz(Some(7)), |_| 1.0).unwrap();
    assert_eq!(
        failure(check_kernel(
            &assembler,
            Form::new(Helmholtz(Some(7))).transposed(),
            |_| 1.0
        ))
        .1,
        7
    );

    check_map(&basis, Ripple(1.0), 0.0..0.3).unwrap();
    let (_, _, defect) = failure(check_map(&basis, Ripple(1.01), 0.0..0.3));
    approx::assert_relative_eq!(defect, 0.01, max_relative = 0.02);
}

/// Programs rely on these without saying so, and no signature shows them.
const _: fn() = || {
    fn is_sent<T: Send>() {}
    fn is_shared<T: Send + Sync>() {}
    is_sent::<(Evolution<'_>, FreeBoundary<'_>, Solver)>();
    is_shared::<(Mesh, Basis, Equation<'_>, Solution, Checkpoint, Error)>();
};
