//! The overlaps of the cells of two meshes.

use std::f64::consts::PI;

use alevem::Vec2;
use alevem::mesh::{Intersection, Mesh, Mesher};
use approx::assert_abs_diff_eq;

use super::outlines::{at, l_shape};
use super::unit_grid;

/// ∫ 1, ∫ x and ∫ y over an overlap.
fn moments(overlap: &Intersection) -> (f64, Vec2) {
    let add = |(area, moment): (f64, Vec2), [a, b, c]: &[Vec2; 3]| {
        let own = (b - a).perp(&(c - a)) / 2.0;
        assert!(own > 0.0);
        (area + own, moment + own * (a + b + c) / 3.0)
    };
    overlap.triangles.iter().fold((0.0, Vec2::zeros()), add)
}

#[test]
fn the_overlaps_tile_each_cell_of_both_meshes() {
    let even = Mesher::new(l_shape()).cells(200).build().unwrap();
    let graded = Mesher::new(l_shape())
        .size(|x| 1e-4 + 0.2 * x.norm())
        .build()
        .unwrap();
    let (dented, finer) = (
        even.merged_at(0..200).unwrap(),
        even.refined_at(0..90).unwrap(),
    );
    for meshes in [
        [&even, &graded],
        [&graded, &dented],
        [&dented, &finer],
        [&finer, &even],
    ] {
        let mut sums = meshes.map(|mesh| vec![(0.0, Vec2::zeros()); mesh.cell_count()]);
        let overlaps = meshes[0].intersections(meshes[1], 1).unwrap();
        assert!(overlaps.is_sorted_by(|a, b| (a.cell, a.other_cell) < (b.cell, b.other_cell)));
        for overlap in &overlaps {
            let (area, moment) = moments(overlap);
            for (sums, cell) in sums.iter_mut().zip([overlap.cell, overlap.other_cell]) {
                sums[cell] = (sums[cell].0 + area, sums[cell].1 + moment);
            }
        }
        for (mesh, sums) in meshes.into_iter().zip(sums) {
            for (cell, (area, moment)) in sums.into_iter().enumerate() {
                assert_abs_diff_eq!(area / mesh.cell_area(cell), 1.0, epsilon = 1e-12);
                assert_abs_diff_eq!(moment / area, mesh.cell_centroid(cell), epsilon = 1e-13);
            }
        }
    }
    // Cells that only touch do not count.
    assert_eq!(even.intersections(&even, 1).unwrap().len(), 200);
    assert_eq!(
        unit_grid([2, 3])
            .intersections(&unit_grid([3, 6]), 1)
            .unwrap()
            .len(),
        24
    );
    assert!(even.intersections(&even, 0).is_err());
}

#[test]
fn curved_edges_count_as_their_pieces() {
    let disc = Mesh::disc(1.0, 40).unwrap();
    let shifted = disc.transformed(|x| x + at(1.0, 0.0)).unwrap();
    let error = |pieces: usize| {
        let overlaps = disc.intersections(&shifted, pieces).unwrap();
        let area: f64 = overlaps.iter().map(|overlap| moments(overlap).0).sum();
        2.0 * PI / 3.0 - 0.75_f64.sqrt() - area
    };
    assert_abs_diff_eq!((error(4) / error(16)).log(4.0), 2.0, epsilon = 0.05);
}
