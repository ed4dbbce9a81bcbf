//! Refinement and remeshing of meshes that come from files.

use std::path::Path;

use alevem::io::{read_mesh, write_mesh};
use alevem::mesh::{Mesh, Mesher};

use super::region_area;

#[test]
fn a_refined_mesh_is_coarsened_after_a_trip_through_a_file() {
    let disc = Mesh::disc(1.0, 50).unwrap();
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("refined-disc.vtu");
    write_mesh(&disc.refined_at(0..30).unwrap(), &path).unwrap();
    let read = read_mesh(&path).unwrap();
    let coarse = read.coarsened_at(0..read.cell_count()).unwrap();
    assert_eq!(coarse.vertices(), disc.vertices());
}

#[test]
#[ignore = "reads ../shared"]
fn public_meshes_keep_their_areas_and_names_in_every_heir() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/meshes");
    let manifest = std::fs::read_to_string(folder.join("manifest.tsv")).unwrap();
    let files = manifest.lines().filter_map(|line| line.split('\t').next());
    let meshes = files.filter_map(|file| Some((file, read_mesh(folder.join(file)).ok()?)));
    let (mut count, mut faults) = (0, Vec::new());
    for (file, mesh) in meshes {
        count += 1;
        let heirs = [
            ("refined", mesh.refined()),
            ("merged", mesh.merged_at(0..mesh.cell_count())),
            ("remeshed", Mesher::from_mesh(&mesh).build()),
        ];
        for (how, heir) in heirs {
            let is_alike = |heir: &Mesh| {
                let agrees = |new: f64, old: f64| (new / old - 1.0).abs() < 1e-10;
                agrees(heir.area(), mesh.area())
                    && heir.boundary_names() == mesh.boundary_names()
                    && heir.interior_curve_names() == mesh.interior_curve_names()
                    && (mesh.region_names().iter())
                        .all(|name| agrees(region_area(heir, name), region_area(&mesh, name)))
            };
            if !heir.as_ref().is_ok_and(is_alike) {
                faults.push(format!("{file}, {how}: {heir:?}"));
            }
        }
    }
    assert!(count > 30 && faults.is_empty(), "{}", faults.join("\n"));
}
