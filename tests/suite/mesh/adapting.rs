//! Refinement, coarsening and merging.

use std::f64::consts::PI;

use alevem::Vec2;
use alevem::mesh::{Mesh, Mesher};
use approx::assert_abs_diff_eq;

use super::interior::{assert_on_left, assert_periodic, torus};
use super::outlines::{at, bubble, l_shape, length};
use super::random_outlines::Dice;
use super::{assert_consistent, assert_refused, cells_of, points, region_area, unit_grid};

fn periodic_bubble(cells: usize) -> Mesh {
    let outline = bubble()
        .with_periodic("left", "right")
        .with_periodic("bottom", "top");
    Mesher::new(outline).cells(cells).build().unwrap()
}

#[track_caller]
fn assert_is_periodic_bubble(mesh: &Mesh) {
    assert_consistent(mesh, 0);
    assert_periodic(mesh, &[[1.0, 0.0], [0.0, 1.0]]);
    assert_on_left(mesh, "surface", "bubble");
    assert_abs_diff_eq!(region_area(mesh, "bubble"), PI / 16.0, epsilon = 1e-12);
    assert_abs_diff_eq!(
        region_area(mesh, "liquid"),
        1.0 - PI / 16.0,
        epsilon = 1e-12
    );
    assert_abs_diff_eq!(length(mesh, "surface"), PI / 2.0, epsilon = 1e-10);
}

fn cells_where(mesh: &Mesh, mut is_chosen: impl FnMut(usize) -> bool) -> Vec<usize> {
    (0..mesh.cell_count())
        .filter(|&cell| is_chosen(cell))
        .collect()
}

fn coarsened(mesh: &Mesh) -> Mesh {
    mesh.coarsened_at(0..mesh.cell_count()).unwrap()
}

#[test]
fn refining_everything_halves_the_size_and_keeps_the_names() {
    let twice = periodic_bubble(60).refined().unwrap().refined().unwrap();
    let thrice = twice.refined().unwrap();
    assert_is_periodic_bubble(&thrice);
    assert_eq!(&thrice.vertices()[..twice.vertex_count()], twice.vertices());
    let [coarse, fine] = [twice, thrice].map(|mesh| mesh.quality().largest_diameter);
    assert!(coarse / fine > 1.7, "{}", coarse / fine);

    let grid = unit_grid([3, 2]).refined().unwrap();
    assert_eq!(
        (grid.quality(), grid.vertex_count()),
        (unit_grid([6, 4]).quality(), 35)
    );
    assert_refused(grid.refined_at([24]), &["cell 24 does not exist"]);
}

#[test]
fn shapes_do_not_decay_over_thirty_levels() {
    let triangles = Mesh::triangles(at(0.0, 0.0), at(1.0, 1.0), [3, 3]).unwrap();
    let cases = [
        (
            Mesher::new(l_shape()).cells(40).build().unwrap(),
            at(0.0, 0.0),
        ),
        (triangles, at(1.0, 0.0)),
        (Mesh::square(30).unwrap(), at(0.3141, 0.2718)),
        (Mesh::disc(1.0, 30).unwrap(), at(0.6, 0.8)),
        (periodic_bubble(50), at(0.0, 0.37)),
    ];
    for (mut mesh, target) in cases {
        let (area, mut early) = (mesh.area(), 0.0);
        for level in 1..=30 {
            let distance =
                |cell: usize| (mesh.cell_centroid(cell) - target).norm() / mesh.cell_diameter(cell);
            let nearest = (0..mesh.cell_count())
                .map(distance)
                .fold(f64::INFINITY, f64::min);
            mesh = mesh
                .refined_at(cells_where(&mesh, |cell| distance(cell) < 1.2 * nearest))
                .unwrap();
            let quality = mesh.quality();
            early = if level == 5 {
                quality.largest_aspect_ratio
            } else {
                early
            };
            assert!(
                level < 5 || quality.largest_aspect_ratio < 1.15 * early,
                "{level} {early} {quality:?}"
            );
            assert!(quality.smallest_edge_ratio > 0.08, "{level} {quality:?}");
        }
        let smallest = (0..mesh.cell_count())
            .map(|cell| mesh.cell_diameter(cell))
            .fold(1.0, f64::min);
        assert!(
            smallest < 1e-8 && mesh.cell_count() < 800,
            "{smallest} {}",
            mesh.cell_count()
        );
        assert_abs_diff_eq!(mesh.area(), area, epsilon = 1e-13);
    }
}

#[test]
fn cells_that_are_not_convex_are_cut_first() {
    let comb = [
        [0, 0],
        [5, 0],
        [5, 3],
        [4, 3],
        [4, 1],
        [3, 1],
        [3, 3],
        [2, 3],
        [2, 1],
        [1, 1],
        [1, 3],
        [0, 3],
    ];
    let comb = points(&comb.map(|corner| corner.map(f64::from)));
    let mesh = Mesh::new(comb, [Vec::from_iter(0..12)])
        .unwrap()
        .refined()
        .unwrap();
    assert_consistent(&mesh, 0);
    assert_abs_diff_eq!(mesh.area(), 11.0, epsilon = 1e-13);
    assert_eq!(mesh.quality().non_convex_cells, 0);
}

#[test]
fn coarsening_undoes_any_history_of_refinement() {
    for (seed, base) in [
        periodic_bubble(60),
        torus(unit_grid([3, 3])),
        Mesh::disc(1.0, 200).unwrap(),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(cells_of(&coarsened(&base)), cells_of(&base));
        let (mut mesh, mut dice) = (base.clone(), Dice(seed as u64));
        for _ in 0..8 {
            // A spot that jumps about, and leaves coarser cells behind.
            let spot: Vec2 = base.cell_centroid(dice.below(base.cell_count()));
            for _ in 0..3 {
                let is_near = |cell: usize| {
                    (mesh.cell_centroid(cell) - spot).norm() < mesh.cell_diameter(cell)
                };
                mesh = mesh.refined_at(cells_where(&mesh, is_near)).unwrap();
            }
            mesh = mesh
                .coarsened_at(cells_where(&mesh, |_| dice.below(10) > 0))
                .unwrap();
            assert!(
                mesh.quality().smallest_edge_ratio > 0.04,
                "{:?}",
                mesh.quality()
            );
        }
        if seed == 0 {
            assert_is_periodic_bubble(&mesh);
        }
        let mesh = (0..20).fold(mesh, |mesh, _| coarsened(&mesh));
        assert_eq!(
            (mesh.cell_count(), mesh.vertices()),
            (base.cell_count(), base.vertices())
        );
        for cell in 0..base.cell_count() {
            assert_abs_diff_eq!(mesh.cell_area(cell), base.cell_area(cell), epsilon = 1e-12);
        }
    }
}

#[test]
fn merging_gives_compact_polygons_within_each_region() {
    let triangles = Mesh::triangles(at(0.0, 0.0), at(1.0, 1.0), [30, 30]).unwrap();
    let polygons = torus(triangles).merged_at(0..1800).unwrap();
    assert_consistent(&polygons, 0);
    assert_periodic(&polygons, &[[1.0, 0.0], [0.0, 1.0]]);
    assert_abs_diff_eq!(1800.0 / polygons.cell_count() as f64, 6.0, epsilon = 0.6);
    assert!(
        polygons.quality().largest_aspect_ratio <= 2.6,
        "{:?}",
        polygons.quality()
    );
    assert_eq!(
        unit_grid([8, 6]).merged_at(0..48).unwrap().quality(),
        unit_grid([4, 3]).quality()
    );
    assert_eq!(unit_grid([8, 6]).merged_at(0..16).unwrap().cell_count(), 36);

    let mut mesh = periodic_bubble(600);
    while mesh.cell_count() > 10 {
        let count = mesh.cell_count();
        mesh = mesh.merged_at(0..count).unwrap();
        assert!(mesh.cell_count() < count);
        assert_is_periodic_bubble(&mesh);
        assert_is_periodic_bubble(&mesh.refined().unwrap());
    }
}
