//! The public meshes listed in `../shared/meshes/manifest.tsv`.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use alevem::io::read_mesh;
use approx::assert_abs_diff_eq;

pub struct Row {
    pub path: PathBuf,
    /// `None` for a file that must be refused.
    pub expected: Option<Expected>,
}

pub struct Expected {
    pub vertices: usize,
    pub cells: usize,
    /// With every edge taken as straight.
    pub area: f64,
    pub boundary_edges: usize,
}

pub fn manifest_rows() -> Vec<Row> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/meshes");
    let manifest = std::fs::read_to_string(folder.join("manifest.tsv")).unwrap();
    let row = |line: &str| {
        let fields: Vec<&str> = line.split('\t').collect();
        Row {
            path: folder.join(fields[0]),
            expected: (!fields[9].contains("REFUSE")).then(|| Expected {
                vertices: fields[5].parse().unwrap(),
                cells: fields[6].parse().unwrap(),
                area: fields[7].parse().unwrap(),
                boundary_edges: fields[8].parse().unwrap(),
            }),
        }
    };
    let rows: Vec<Row> = manifest.lines().skip(1).map(row).collect();
    assert!(!rows.is_empty());
    rows
}

#[test]
#[ignore = "reads ../shared"]
fn every_public_mesh_is_read_or_refused() {
    for Row { path, expected } in manifest_rows() {
        let Some(expected) = expected else {
            let message = read_mesh(&path).unwrap_err().to_string();
            assert!(
                message.contains("3D") || message.contains("not in a plane"),
                "{message}"
            );
            continue;
        };
        let mesh = read_mesh(&path).unwrap().straightened();
        assert_eq!(
            [
                mesh.vertex_count(),
                mesh.cell_count(),
                mesh.boundary_edges().len()
            ],
            [expected.vertices, expected.cells, expected.boundary_edges],
            "{path:?}"
        );
        assert!(
            (mesh.area() / expected.area - 1.0).abs() < 1e-12,
            "{path:?}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn curved_public_meshes_have_their_true_areas() {
    let rows = manifest_rows();
    for (name, area) in [
        ("quadratic_tri.msh", PI / 4.0),
        ("periodic-annulus-sector.msh", PI / 2.0),
    ] {
        let row = rows.iter().find(|row| row.path.ends_with(name)).unwrap();
        assert_abs_diff_eq!(read_mesh(&row.path).unwrap().area(), area, epsilon = 1e-4);
    }
}
