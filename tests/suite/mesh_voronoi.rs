//! The Voronoi generator.

use std::f64::consts::PI;

use alevem::Vec2;
use alevem::mesh::{Domain, Mesh, Voronoi};
use approx::assert_abs_diff_eq;

use crate::mesh::{assert_consistent, assert_refused, cells_of};

const CYLINDER: Vec2 = Vec2::new(0.2, 0.2);

fn channel() -> Domain {
    Domain::rectangle(Vec2::zeros(), Vec2::new(2.2, 0.41)).with_hole("cylinder", CYLINDER, 0.05)
}

fn assert_on_circle(mesh: &Mesh, name: &str, centre: Vec2, radius: f64) {
    for edge in mesh.boundary(name).unwrap() {
        for s in [0.0, 0.4, 1.0] {
            assert_abs_diff_eq!(
                (mesh.edge_point(edge, s) - centre).norm(),
                radius,
                epsilon = 2e-15
            );
        }
    }
}

#[test]
fn every_count_is_met_and_the_domain_is_filled() {
    let domains = [
        (Domain::unit_square(), 1.0, 0, 1),
        (Domain::disc(CYLINDER, 2.0), 4.0 * PI, 0, 1),
        (Domain::annulus(CYLINDER, 0.5, 1.0), 0.75 * PI, 1, 2),
        (Domain::annulus(CYLINDER, 0.9, 1.0), 0.19 * PI, 1, 2),
        (channel(), 0.902 - 0.0025 * PI, 1, 8),
    ];
    for (domain, area, holes, fewest) in domains {
        for cells in [1, 2, 3, 4, 8, 13, 50]
            .into_iter()
            .filter(|&cells| cells >= fewest)
        {
            let mesh = Voronoi::new(domain.clone(), cells)
                .seed(cells as u64)
                .build()
                .unwrap();
            assert_eq!(mesh.cell_count(), cells);
            assert_consistent(&mesh, holes);
            assert_abs_diff_eq!(mesh.area(), area, epsilon = 1e-12);
        }
    }
}

#[test]
fn quality_is_steady_under_refinement_and_cells_are_irregular() {
    for cells in [8, 32, 200, 800] {
        for mesh in [
            Mesh::square(cells).unwrap(),
            Mesh::disc(0.5, cells).unwrap(),
        ] {
            let quality = mesh.quality();
            let size = quality.largest_diameter * (cells as f64 / mesh.area()).sqrt();
            assert!(size < if cells < 200 { 1.55 } else { 1.43 }, "{quality:?}");
            assert!(quality.smallest_edge_ratio > 0.18, "{quality:?}");
            assert_eq!(quality.non_convex_cells, 0);
            let hexagons = cells_of(&mesh)
                .iter()
                .filter(|cell| cell.len() == 6)
                .count();
            assert!(4 * hexagons < 3 * cells);
        }
    }
}

#[test]
fn a_graded_channel_follows_its_size_and_boundaries() {
    let size = |x: Vec2| (1.0 + 40.0 * ((x - CYLINDER).norm() - 0.05)).min(15.0);
    let mesh = Voronoi::new(channel(), 1000).size(size).build().unwrap();
    assert!(mesh.quality().smallest_edge_ratio > 0.15);
    let widths = (0..1000).map(|cell| mesh.cell_area(cell).sqrt() / size(mesh.cell_centroid(cell)));
    let (least, most) = (
        widths.clone().fold(1.0, f64::min),
        widths.fold(0.0, f64::max),
    );
    assert!(most / least < 1.7, "{least} to {most}");

    assert_on_circle(&mesh, "cylinder", CYLINDER, 0.05);
    let mut named = mesh.boundary("cylinder").unwrap().len();
    for (name, axis, value) in [
        ("left", 0, 0.0),
        ("right", 0, 2.2),
        ("bottom", 1, 0.0),
        ("top", 1, 0.41),
    ] {
        for edge in mesh.boundary(name).unwrap() {
            assert!(!mesh.is_curved(edge));
            assert_eq!(
                [0.0, 1.0].map(|s| mesh.edge_point(edge, s)[axis]),
                [value; 2]
            );
            named += 1;
        }
    }
    assert_eq!(named, mesh.boundary_edges().len());
}

#[test]
fn holes_in_a_disc_may_share_a_name() {
    let domain = Domain::disc(Vec2::zeros(), 1.0)
        .with_hole("pins", Vec2::new(0.5, 0.0), 0.2)
        .with_hole("pins", Vec2::new(-0.5, 0.0), 0.01);
    let mesh = Voronoi::new(domain, 200).build().unwrap();
    assert_consistent(&mesh, 2);
    assert_eq!(mesh.boundary_names(), ["outer", "pins"]);
    assert_eq!(
        mesh.boundary(["outer", "pins"]).unwrap(),
        mesh.boundary_edges()
    );
    assert_on_circle(&mesh, "outer", Vec2::zeros(), 1.0);
    assert_abs_diff_eq!(mesh.area(), PI * 0.9599, epsilon = 1e-13);
    assert!(mesh.quality().smallest_edge_ratio > 0.15);
}

#[test]
fn units_and_origin_do_not_matter() {
    for (scale, shift) in [(1e-12, 0.0), (1e12, 0.0), (1.0, 1e6)] {
        let domain = Domain::annulus(Vec2::repeat(shift * scale), 0.4 * scale, scale);
        let mesh = Voronoi::new(domain, 100).size(|_| 1e-200).build().unwrap();
        assert_abs_diff_eq!(mesh.area() / (scale * scale), 0.84 * PI, epsilon = 1e-8);
        assert!(mesh.quality().smallest_edge_ratio > 0.18);
    }
}

#[test]
fn the_seed_alone_decides_the_mesh() {
    let build = |threads: usize, seed: u64| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let mesh = pool.install(|| Voronoi::new(channel(), 600).seed(seed).build().unwrap());
        (mesh.vertices().to_vec(), cells_of(&mesh))
    };
    let serial = build(1, 5);
    assert!(serial == build(3, 5));
    assert!(serial != build(1, 6));
}

#[test]
fn neighbours_have_nearby_numbers() {
    let mesh = Mesh::square(500).unwrap();
    let jumps =
        (1..500).map(|cell| (mesh.cell_centroid(cell) - mesh.cell_centroid(cell - 1)).norm());
    assert!(jumps.fold(0.0, f64::max) < 3.0 * mesh.quality().largest_diameter);
    let is_near =
        |&edge: &usize| mesh.edge_vertices(edge)[0].abs_diff(mesh.edge_vertices(edge)[1]) < 32;
    assert!(4 * (0..mesh.edge_count()).filter(is_near).count() > 3 * mesh.edge_count());
}

#[test]
fn impossible_requests_are_refused() {
    let build = |domain: Domain| Voronoi::new(domain, 50).build();
    assert_refused(Mesh::square(0), &["not 0"]);
    assert_refused(Mesh::square(usize::MAX), &["from 1 to"]);
    assert_refused(Mesh::disc(f64::NAN, 9), &["positive radius"]);
    assert_refused(
        build(Domain::rectangle(Vec2::x(), Vec2::y())),
        &["lower left"],
    );
    assert_refused(
        build(Domain::disc(Vec2::repeat(1e15), 1.0)),
        &["far from the origin"],
    );
    assert_refused(
        build(Domain::annulus(Vec2::zeros(), 2.0, 1.0)),
        &["`inner`", "inside the domain"],
    );
    assert_refused(
        build(channel().with_hole("wall", Vec2::new(1.0, 0.0), 0.1)),
        &["`wall`"],
    );
    assert_refused(
        build(channel().with_hole("twin", CYLINDER, 0.01)),
        &["other holes"],
    );
    assert_refused(Voronoi::new(channel(), 1).build(), &["more cells"]);
    assert_refused(
        Voronoi::new(channel(), 50).size(|x| 1.0 - x.x).build(),
        &["size is -", "at ("],
    );
}
