//! What the builder mends, leaves alone and refuses.

use alevem::mesh::{Mesh, MeshBuilder, Repair};
use alevem::{Result, Vec2};
use approx::assert_abs_diff_eq;

use crate::mesh::{assert_consistent, assert_refused, assert_tiled, cells_of, points, unit_grid};

/// Scale, angle and shift in diameters. No verdict may depend on them.
const FRAMES: [(f64, f64, f64); 6] = [
    (1.0, 0.0, 0.0),
    (1e-12, 0.0, 0.0),
    (1e12, 0.4, 0.0),
    (1.0, 0.0, 1e6),
    (1.0, 2.3, 1e6),
    (1e-9, 4.0, -1e6),
];

fn in_frames(vertices: &[Vec2], cells: &[Vec<usize>], weld: bool) -> [Result<Mesh>; 6] {
    FRAMES.map(|(scale, angle, shift)| {
        let turn = nalgebra::Rotation2::new(angle);
        let moved = vertices
            .iter()
            .map(|vertex| scale * (turn * vertex).add_scalar(shift));
        MeshBuilder::new(moved.collect(), cells).weld(weld).build()
    })
}

#[track_caller]
fn assert_mended(
    vertices: &[Vec2],
    cells: &[Vec<usize>],
    boundary_edges: usize,
    repairs: &[Repair],
) {
    for mesh in in_frames(vertices, cells, true) {
        let mesh = mesh.unwrap();
        assert_consistent(&mesh, 0);
        assert_eq!(mesh.repairs(), repairs);
        assert_eq!(mesh.boundary_edges().len(), boundary_edges);
    }
}

#[track_caller]
fn assert_invalid(vertices: &[[f64; 2]], cells: &[&[usize]], words: &[&str]) {
    let cells: Vec<_> = cells.iter().map(|cell| cell.to_vec()).collect();
    for weld in [true, false] {
        for mesh in in_frames(&points(vertices), &cells, weld) {
            assert_refused(mesh, words);
        }
    }
}

/// Gives each cell its own copy of its vertices, moved by up to `noise`.
fn soup(vertices: &[Vec2], cells: &[Vec<usize>], noise: f64) -> (Vec<Vec2>, Vec<Vec<usize>>) {
    let mut copies = Vec::new();
    let mut copy = |&vertex: &usize| {
        let phase = copies.len() as f64;
        copies.push(vertices[vertex] + noise * Vec2::new(phase.sin(), (1.7 * phase).cos()));
        copies.len() - 1
    };
    let cells = cells
        .iter()
        .map(|cell| cell.iter().map(&mut copy).collect())
        .collect();
    (copies, cells)
}

/// A tall cell that does not list the two nodes of the three cells to its right.
fn hanging() -> (Vec<Vec2>, Vec<Vec<usize>>) {
    let column = |x: f64| (0..4).map(move |y| Vec2::new(x, f64::from(y) / 3.0));
    let vertices = column(1.0)
        .chain(column(2.0))
        .chain([Vec2::zeros(), Vec2::y()]);
    let small = (0..3).map(|row| vec![row, row + 4, row + 5, row + 1]);
    (
        vertices.collect(),
        small.chain([vec![8, 0, 3, 9]]).collect(),
    )
}

#[test]
fn orientation_repeats_and_unused_vertices_are_mended() {
    let grid = unit_grid([3, 2]);
    let mut vertices = vec![Vec2::repeat(f64::NAN)];
    vertices.extend(grid.vertices());
    let mut cells = cells_of(&grid);
    cells.iter_mut().flatten().for_each(|vertex| *vertex += 1);
    cells[1].reverse();
    cells[4].reverse();
    cells[0].push(1);
    let repairs = [
        Repair::RepeatedVertices(1),
        Repair::ClockwiseCells(2),
        Repair::UnusedVertices(1),
    ];
    assert_mended(&vertices, &cells, 10, &repairs);
    let mesh = MeshBuilder::new(vertices, cells)
        .boundary("first", [[2, 1]])
        .region("pair", [4, 1, 4]);
    let mesh = mesh.build().unwrap();
    assert_eq!(mesh.vertices(), grid.vertices());
    assert_eq!(
        mesh.edge_vertices(mesh.boundary("first").unwrap()[0]),
        [0, 1]
    );
    assert_eq!(mesh.region("pair").unwrap(), [1, 4]);
}

#[test]
fn copies_of_vertices_are_welded() {
    let mesh = Mesh::square(40).unwrap();
    for noise in [0.0, 1e-14, 5e-7] {
        let (vertices, cells) = soup(mesh.vertices(), &cells_of(&mesh), noise);
        let welded = Repair::WeldedVertices(vertices.len() - mesh.vertex_count());
        assert_mended(&vertices, &cells, mesh.boundary_edges().len(), &[welded]);
    }
}

#[test]
fn hanging_nodes_are_connected() {
    let (mut vertices, cells) = hanging();
    for error in [0.0, 1e-7, -2e-7] {
        vertices[1].x += error;
        assert_mended(&vertices, &cells, 8, &[Repair::HangingNodes(2)]);
    }
    let (vertices, cells) = soup(&vertices, &cells, 1e-11);
    assert_mended(
        &vertices,
        &cells,
        8,
        &[Repair::WeldedVertices(6), Repair::HangingNodes(2)],
    );
}

#[test]
fn staggered_bricks_are_joined_and_keep_their_names() {
    let brick = |x: f64, y: f64| [[x, y], [x + 2.0, y], [x + 2.0, y + 1.0], [x, y + 1.0]];
    let vertices = points([brick(0.0, 0.0), brick(1.0, 1.0)].as_flattened());
    let cells = [vec![0, 1, 2, 3], vec![4, 5, 6, 7]];
    assert_mended(&vertices, &cells, 8, &[Repair::HangingNodes(2)]);
    let mesh = MeshBuilder::new(vertices, cells)
        .boundary("ledge", [[3, 2]])
        .build()
        .unwrap();
    let ledge = mesh.boundary("ledge").unwrap();
    assert_eq!(
        (ledge.len(), mesh.edge_point(ledge[0], 0.5)),
        (1, Vec2::new(0.5, 1.0))
    );
}

#[test]
fn a_slit_stays_open_without_welding() {
    let (vertices, cells) = hanging();
    for ((vertices, cells), edges) in [
        (soup(&vertices, &cells, 1e-12), 16),
        ((vertices, cells), 12),
    ] {
        for mesh in in_frames(&vertices, &cells, false) {
            let mesh = mesh.unwrap();
            assert_eq!(
                (mesh.boundary_edges().len(), mesh.repairs()),
                (edges, &[][..])
            );
        }
    }
}

#[test]
fn only_negligible_edges_collapse() {
    for (length, repairs) in [
        (1e-13, &[Repair::TinyEdges(1)][..]),
        (-1e-13, &[Repair::TinyEdges(1)]),
        (1e-7, &[]),
    ] {
        let mut vertices = unit_grid([2, 2]).vertices().to_vec();
        vertices.push(Vec2::new(0.5 + length, 0.5 + length));
        let cells = [
            vec![0, 1, 4, 3],
            vec![1, 2, 5, 9, 4],
            vec![3, 4, 9, 7, 6],
            vec![9, 5, 8, 7],
        ];
        assert_mended(&vertices, &cells, 8, repairs);
        let (vertices, cells) = soup(&vertices, &cells, 0.0);
        for mesh in in_frames(&vertices, &cells, true) {
            assert_eq!(mesh.unwrap().edge_count(), 13 - repairs.len());
        }
    }
}

#[test]
fn thin_and_graded_cells_are_left_alone() {
    let strip = Mesh::triangles(Vec2::zeros(), Vec2::new(1.0, 1e-7), [5, 1]).unwrap();
    assert_mended(strip.vertices(), &cells_of(&strip), 12, &[]);
    let graded = unit_grid([8, 8])
        .transformed(|p| p.map(|x| 1e-10_f64.powf(1.0 - x) - 1e-10))
        .unwrap();
    let rebuilt = Mesh::new(graded.vertices().to_vec(), cells_of(&graded)).unwrap();
    assert_eq!(
        (rebuilt.vertices(), rebuilt.repairs()),
        (graded.vertices(), &[][..])
    );
}

#[test]
fn sides_are_named_despite_noise_and_holes() {
    let grid = unit_grid([3, 3]);
    let noise = |(vertex, phase): (&Vec2, u8)| vertex.add_scalar(1e-10 * f64::from(phase).sin());
    let vertices: Vec<Vec2> = grid.vertices().iter().zip(0..).map(noise).collect();
    let mut cells = cells_of(&grid);
    cells.remove(4);
    let mesh = Mesh::new(vertices.clone(), cells).unwrap();
    assert_consistent(&mesh, 1);
    assert_eq!(
        (mesh.vertices(), mesh.boundary_edges().len()),
        (&vertices[..], 16)
    );
    for name in ["left", "right", "bottom", "top"] {
        assert_eq!(mesh.boundary(name).unwrap().len(), 3);
    }
    let triangle = Mesh::new(points(&[[0., 0.], [1., 0.], [0., 1.]]), [[0, 1, 2]]).unwrap();
    assert_eq!(triangle.boundary_names(), ["bottom", "left"]);
}

#[test]
fn islands_and_touching_corners_are_not_overlaps() {
    let grid = unit_grid([5, 5]);
    let kept = |&(_, cell): &(_, usize)| ![7, 11, 13, 17].contains(&cell);
    let cells: Vec<_> = cells_of(&grid)
        .into_iter()
        .zip(0..)
        .filter(kept)
        .map(|(cell, _)| cell)
        .collect();
    for mesh in in_frames(grid.vertices(), &cells, true) {
        assert_eq!(mesh.unwrap().boundary_edges().len(), 36);
    }
}

#[test]
fn interior_lines_are_reported_and_wrong_ones_refused() {
    let grid = unit_grid([2, 1]);
    let builder = || MeshBuilder::new(grid.vertices().to_vec(), cells_of(&grid));
    let mesh = builder()
        .boundary("wall", [[0, 1]])
        .boundary("seam", [[1, 4]])
        .build()
        .unwrap();
    assert_eq!(mesh.boundary_names(), ["wall"]);
    assert_eq!(
        mesh.repairs()[0].to_string(),
        "ignored 1 line of `seam` off the boundary"
    );
    assert_refused(
        builder().boundary("wall", [[0, 4]]).build(),
        &["`wall`", "not an edge"],
    );
    assert_refused(
        builder().boundary("wall", [[0, 6]]).build(),
        &["`wall`", "vertex 6"],
    );
    assert_refused(builder().region("core", [2]).build(), &["`core`", "cell 2"]);
}

#[test]
fn bad_cells_are_refused() {
    let at = [
        [0., 0.],
        [1., 0.],
        [1., 1.],
        [0., 1.],
        [2., 0.],
        [0.5, 0.],
        [f64::NAN, 0.],
    ];
    assert_invalid(&at, &[], &["no cells"]);
    assert_invalid(
        &at,
        &[&[0, 1, 2], &[0, 2, 7]],
        &["cell 1", "vertex 7 does not exist"],
    );
    assert_invalid(
        &at,
        &[&[0, 1, 2], &[0, 2, 6]],
        &["cell 1", "vertex 6", "NaN"],
    );
    assert_invalid(&at, &[&[0, 1, 2], &[]], &["cell 1", "fewer than 3"]);
    assert_invalid(&at, &[&[0, 1, 1, 0]], &["cell 0", "fewer than 3", "near ("]);
    assert_invalid(&at, &[&[0, 0, 0]], &["cell 0", "fewer than 3"]);
    assert_invalid(
        &at,
        &[&[0, 2, 3], &[0, 1, 4]],
        &["cell 1", "zero area", "near ("],
    );
    for cell in [
        &[0, 2, 1, 3][..],
        &[0, 1, 2, 5, 3],
        &[0, 4, 1, 2],
        &[0, 1, 2, 0, 1, 2],
    ] {
        assert_invalid(&at, &[cell], &["cell 0", "touches itself near ("]);
    }
    for count in [5, 101] {
        let angle = |corner: usize| 2.0 * std::f64::consts::TAU * corner as f64 / count as f64;
        let star: Vec<_> = (0..count)
            .map(|corner| [angle(corner).cos(), angle(corner).sin()])
            .collect();
        assert_invalid(&star, &[&(0..count).collect::<Vec<_>>()], &["crosses"]);
    }
}

#[test]
fn overlaps_are_refused() {
    let at = [
        [0., 0.],
        [1., 0.],
        [1., 1.],
        [0., 1.],
        [0.5, -1.],
        [0.5, -2.],
    ];
    assert_invalid(
        &at,
        &[&[0, 1, 2], &[2, 1, 0]],
        &["cell 1", "overlaps cell 0"],
    );
    assert_invalid(
        &at,
        &[&[0, 1, 2], &[0, 4, 1], &[0, 5, 1]],
        &["cell 2", "three cells"],
    );
    let square = [[0., 0.], [4., 0.], [4., 4.], [0., 4.]];
    let others = [
        square,
        [[1., 1.], [2., 1.], [2., 2.], [1., 2.]],
        [[-9., -9.], [9., -9.], [9., 9.], [-9., 9.]],
        [[3., 3.], [9., 3.], [9., 9.], [3., 9.]],
        [[3., 0.], [9., 0.], [9., 4.], [3., 4.]],
        [[-20., 0.5], [9., 0.5], [9., 1.], [-20., 1.]],
        [[2., 0.], [4., 2.], [2., 4.], [0., 2.]],
        [[3.99, 1.], [9., 1.], [9., 2.], [3.99, 2.]],
    ];
    for other in others {
        let vertices = [square, other];
        assert_invalid(
            vertices.as_flattened(),
            &[&[0, 1, 2, 3], &[4, 5, 6, 7]],
            &["cell 1", "overlaps cell 0"],
        );
    }
}

#[test]
fn a_cell_deep_inside_a_mesh_is_found() {
    let grid = unit_grid([9, 9]);
    let (mut vertices, mut cells) = (grid.vertices().to_vec(), cells_of(&grid));
    vertices.extend(points(&[[0.49, 0.49], [0.51, 0.49], [0.5, 0.51]]));
    cells.push(vec![100, 101, 102]);
    assert_refused(
        Mesh::new(vertices, cells),
        &["cell 81", "overlaps cell 40", "near ("],
    );
}

#[test]
#[ignore = "reads ../shared"]
fn hard_public_meshes_survive_unchanged() {
    let families = ["Jenga4_", "Slices", "Ulike"];
    for (family, level) in families
        .iter()
        .flat_map(|family| [1, 2, 3].map(|level| (family, level)))
    {
        // Parsed here because a reader would hand back only the mended arrays.
        let text =
            std::fs::read_to_string(format!("../shared/meshes/sorgente/{family}{level}.off"))
                .unwrap();
        let rows: Vec<Vec<f64>> = (text.lines().skip(1).filter(|line| !line.is_empty()))
            .map(|line| {
                line.split_whitespace()
                    .map(|word| word.parse().unwrap())
                    .collect()
            })
            .collect();
        let (vertices, cells) = rows[1..].split_at(rows[0][0] as usize);
        let vertices: Vec<Vec2> = vertices
            .iter()
            .map(|row| Vec2::new(row[0], row[1]))
            .collect();
        let cells: Vec<Vec<usize>> = cells
            .iter()
            .map(|row| row[1..].iter().map(|&vertex| vertex as usize).collect())
            .collect();
        let mesh = Mesh::new(vertices.clone(), &cells).unwrap();
        assert_abs_diff_eq!(mesh.area(), 1.0, epsilon = 1e-13);
        assert_eq!(cells_of(&mesh), cells);
        assert_tiled(&mesh, 1e-12);
        assert_mended(&vertices, &cells, mesh.boundary_edges().len(), &[]);
        let (copies, cells) = soup(&vertices, &cells, 0.0);
        let welded = Repair::WeldedVertices(copies.len() - vertices.len());
        assert_mended(&copies, &cells, mesh.boundary_edges().len(), &[welded]);
    }
}
