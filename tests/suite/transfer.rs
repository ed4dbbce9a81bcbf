//! Transfer between two meshes: its order, what it keeps, and what it refuses.

use crate::common::wobble;
use alevem::prelude::*;
use alevem::problems::stokes;
use alevem::space::{Number, Spaces};
use std::f64::consts::TAU;

fn resting(basis: &Basis) -> Placement {
    Placement::identity(basis, 0.0)
}

fn smooth(p: &Point) -> f64 {
    2.0 + (3.0 * p.x.x + 1.0).sin() * (2.0 * p.x.y).cos()
}

fn total(u: &Solution, c: usize) -> f64 {
    u.integrate(|p| u.field().evaluate(c, p).0).unwrap()
}

fn error(u: &Solution, c: usize, exact: impl Fn(&Point) -> f64 + Sync) -> f64 {
    let square = u.integrate(|p| (u.field().evaluate(c, p).0 - exact(p)).powi(2));
    square.unwrap().sqrt()
}

#[test]
fn a_transfer_between_curved_meshes_has_the_order_of_the_space() {
    fn order(space: impl Space + Copy) -> f64 {
        let errors = [100, 400].map(|cells| {
            let [old, new] = [cells, cells * 5 / 4]
                .map(|n| Basis::new(&Mesh::disc(0.6, n).unwrap(), space).unwrap());
            let [from, onto] = [&old, &new].map(|basis| wobble().place(basis, 0.3).unwrap());
            let u = Solution::interpolate(&from, &old, smooth).unwrap();
            let v = u.transferred(&onto, &new).unwrap();
            assert!((total(&v, 0) / total(&u, 0) - 1.0).abs() < 1e-14);
            error(&v, 0, smooth)
        });
        (errors[0] / errors[1]).log2()
    }
    let orders = [
        (order(Conforming::<1>), 2.0),
        (order(Conforming::<2>), 3.0),
        (order(Nonconforming::<3>), 4.0),
        (order(Discontinuous::<2>), 3.0),
        (order(Conforming::<5>), 6.0),
    ];
    assert!(orders.iter().all(|own| own.0 > own.1 - 0.25), "{orders:?}");
}

#[test]
fn a_polynomial_passes_between_spaces_unchanged() {
    let cubic = |p: &Point| (p.x.x - 0.3 * p.x.y).powi(3) + p.x.y;
    let old = Basis::new(&Mesh::square(23).unwrap(), Nonconforming::<3>).unwrap();
    let grid = Mesh::quadrilaterals(Vec2::zeros(), Vec2::repeat(1.0), [9, 2]).unwrap();
    let new = Basis::new(&grid, Conforming::<4>).unwrap();
    let u = Solution::interpolate(&resting(&old), &old, cubic).unwrap();
    assert!(error(&u.transferred(&resting(&new), &new).unwrap(), 0, cubic) < 1e-12);
}

#[test]
fn cells_that_stay_keep_their_values() {
    let basis = Basis::new(&Mesh::square(50).unwrap(), Conforming::<2>).unwrap();
    let u = Solution::interpolate(&resting(&basis), &basis, smooth).unwrap();
    let v = u.transferred(&resting(&basis), &basis).unwrap();
    assert!(crate::common::distance(&u, &v) < 1e-13);
}

#[test]
fn each_piece_keeps_its_own_total() {
    let pair = |cells: usize, order: [f64; 2]| {
        let mut lists = (Vec::new(), Vec::new());
        for shift in order {
            let (disc, first) = (Mesh::disc(1.0, cells).unwrap(), lists.0.len());
            lists
                .0
                .extend(disc.vertices().iter().map(|x| x + shift * Vec2::x()));
            let cell = |cell| {
                disc.cell_vertices(cell)
                    .iter()
                    .map(|v| v + first)
                    .collect::<Vec<_>>()
            };
            lists.1.extend((0..cells).map(cell));
        }
        Basis::new(&Mesh::new(lists.0, lists.1).unwrap(), Conforming::<1>).unwrap()
    };
    let (old, new) = (pair(20, [-2.0, 2.0]), pair(300, [2.0, -2.0]));
    let u = Solution::interpolate(&resting(&old), &old, |p| (p.x.x + p.x.y.powi(2)).exp()).unwrap();
    let v = u.transferred(&resting(&new), &new).unwrap();
    for side in [-1.0, 1.0] {
        let part = |u: &Solution| {
            u.integrate(|p| u.value(p) * f64::from(side * p.x.x > 0.0))
                .unwrap()
        };
        assert!((part(&v) / part(&u) - 1.0).abs() < 1e-13);
    }
}

#[test]
fn a_velocity_comes_out_free_of_divergence_and_meets_its_conditions() {
    let swirl = |p: &Point| (3.0 - p.x.norm_squared().exp()) * Vec2::new(-p.x.y, p.x.x);
    let errors = [60, 240].map(|cells| {
        let spaces = ([Conforming::<3>; 2], DiscontinuousBelow::<3>);
        let [old, new] = [cells, cells * 7 / 6]
            .map(|n| Basis::new(&Mesh::disc(1.0, n).unwrap(), spaces).unwrap());
        let u = Solution::interpolate(&resting(&old), &old, |p| [swirl(p).x, swirl(p).y, p.x.x])
            .unwrap();
        let walls = [
            (stokes(&new, 1e-3).slip("all"), true),
            (stokes(&new, 1e3).dirichlet("all", swirl), false),
        ];
        walls.map(|(flow, slips)| {
            let v = flow
                .mean_value(2, 0.0)
                .transfer(&u, &resting(&new))
                .unwrap();
            let divergence =
                |p: &Point| v.field().evaluate(0, p).1.x + v.field().evaluate(1, p).1.y;
            // A cell at a slip wall leaves out what crosses that between the nodes.
            let mesh = new.mesh();
            let is_at_wall = |cell: usize| {
                mesh.boundary_edges()
                    .iter()
                    .any(|&edge| mesh.edge_cells(edge).0 == cell)
            };
            let counts = |p: &Point| f64::from(!(slips && is_at_wall(p.cell)));
            assert!(v.integrate(|p| counts(p) * divergence(p).abs()).unwrap() < 1e-9);
            assert!(v.integrate(|p| divergence(p).abs()).unwrap() < 1e-3);
            assert!(error(&v, 2, |p| p.x.x) < 1e-6);
            error(&v, 0, |p| swirl(p).x)
        })
    });
    assert!(
        (0..2).all(|wall| (errors[0][wall] / errors[1][wall]).log2() > 3.75),
        "{errors:?}"
    );
}

#[test]
fn fields_on_regions_and_curves_and_numbers_are_carried() {
    let errors = [100, 400].map(|cells| {
        let drop = Contour::circle(Vec2::repeat(0.5), 0.3).named("skin");
        let outline =
            Outline::rectangle(Vec2::zeros(), Vec2::repeat(1.0)).with_region("drop", drop);
        let [old, new] = [0, 1].map(|seed| {
            let mesh = Mesher::new(outline.clone())
                .cells(cells)
                .seed(seed)
                .build()
                .unwrap();
            let space = Conforming::<2>;
            Basis::new(
                &mesh,
                (
                    space.within("drop"),
                    space.on("skin"),
                    Number,
                    Discontinuous::<2>,
                ),
            )
            .unwrap()
        });
        let jumping = |basis: &Basis, p: &Point| {
            smooth(p) + 1e3 * f64::from(basis.mesh().region("drop").unwrap().contains(&p.cell))
        };
        let given = |p: &Point| [smooth(p), smooth(p), 7.0, jumping(&old, p)];
        let u = Solution::interpolate(&resting(&old), &old, given).unwrap();
        let v = u.transferred(&resting(&new), &new).unwrap();
        let on_skin = |u: &Solution, f: &dyn Fn(f64, &Point) -> f64| {
            u.integrate_on("skin", |p| f(u.field().evaluate(1, p).0, p))
                .unwrap()
        };
        assert!((on_skin(&v, &|u, _| u) / on_skin(&u, &|u, _| u) - 1.0).abs() < 1e-12);
        assert!((total(&v, 0) / total(&u, 0) - 1.0).abs() < 1e-13);
        assert_eq!(v.number(2).unwrap(), u.number(2).unwrap());
        [
            error(&v, 0, |p| {
                if jumping(&new, p) > 10.0 {
                    smooth(p)
                } else {
                    0.0
                }
            }),
            on_skin(&v, &|u, p| (u - smooth(p)).powi(2)).sqrt(),
            error(&v, 3, |p| jumping(&new, p)),
        ]
    });
    assert!(
        (0..3).all(|c| (errors[0][c] / errors[1][c]).log2() > 2.75),
        "{errors:?}"
    );
}

#[test]
fn periodic_and_axisymmetric_fields_keep_their_totals() {
    let wave = |p: &Point| 2.0 + (TAU * p.x.y).sin() * p.x.x;
    let [old, new] = [80, 100].map(|cells| {
        let mesh = Voronoi::new(Domain::unit_square(), cells)
            .periodic("bottom", "top")
            .build()
            .unwrap();
        Basis::axisymmetric(&mesh, Conforming::<3>).unwrap()
    });
    let u = Solution::interpolate(&resting(&old), &old, wave).unwrap();
    let v = u.transferred(&resting(&new), &new).unwrap();
    assert!((total(&v, 0) / total(&u, 0) - 1.0).abs() < 1e-14);
    assert!(error(&v, 0, wave) < 2.0 * error(&u, 0, wave));
}

#[test]
fn another_domain_or_other_fields_are_refused() {
    let square = Mesh::square(30).unwrap();
    let old = Basis::new(&square, Conforming::<1>).unwrap();
    let u = Solution::interpolate(&resting(&old), &old, smooth).unwrap();
    let shifted = square.transformed(|x| x + 0.5 * Vec2::x()).unwrap();
    for (new, cause) in [
        (old.on_mesh(&shifted), "one domain"),
        (Basis::new(&square, [Conforming::<1>; 2]), "components"),
        (Basis::new(&square, Conforming::<1>.on("left")), "lives"),
        (
            Basis::axisymmetric(&square, Conforming::<1>),
            "axisymmetric",
        ),
    ] {
        let new = new.unwrap();
        let refusal = u.transferred(&resting(&new), &new).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}
