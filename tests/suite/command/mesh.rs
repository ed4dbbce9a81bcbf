use std::f64::consts::PI;

use approx::assert_relative_eq;
use serde_json::json;

use super::{Folder, number};

#[test]
fn generated_meshes_have_their_cells_areas_and_names() {
    let folder = Folder::new("generate");
    for (flags, cells, area, name) in [
        ("--cells 12", 12, 1.0, "left"),
        (
            "--cells 20 --domain disc --radius 1/2 --centre -3,1",
            20,
            PI / 4.0,
            "outer",
        ),
        (
            "--cells 40 --domain annulus --inner-radius 0.5",
            40,
            0.75 * PI,
            "inner",
        ),
        (
            "--cells 50 --hole post,.5,.5,.2 --size 1+x",
            50,
            1.0 - 0.04 * PI,
            "post",
        ),
        ("--cells 2,3 --kind triangles", 12, 1.0, "top"),
        (
            "--cells 8 --kind quadrilaterals --domain rectangle --min -1,0 --max 1,1",
            8,
            2.0,
            "top",
        ),
    ] {
        folder
            .alevem(&format!("mesh generate m.vtu --force {flags}"))
            .succeeds();
        let info = folder.alevem("mesh info m.vtu --json").json();
        assert_eq!(info["cells"], cells);
        assert_relative_eq!(number(&info, "area"), area, max_relative = 1e-10);
        assert!(number(&info["boundaries"], name) > 0.0);
    }
    folder.alevem("mesh generate a.off --cells 9").succeeds();
    folder
        .alevem("mesh generate b.off --cells 9 --seed 1")
        .succeeds();
    assert_ne!(folder.read("a.off"), folder.read("b.off"));

    for (flags, message) in [
        ("a.off --cells 9", "--force"),
        ("c.stl --cells 9", ".png"),
        ("c.off --cells 9 --radius 2", "--radius"),
        ("c.off --cells 9 --domain annulus", "--inner-radius"),
        ("c.off --cells 3,3", "--cells"),
        ("c.off --cells 7 --kind quadrilaterals", "along each side"),
        ("c.off --cells 1e9,1e9 --kind triangles", "memory"),
    ] {
        folder
            .alevem(&format!("mesh generate {flags}"))
            .fails(2, message);
    }
    assert_eq!(folder.list(""), ["a.off", "b.off", "m.vtu"]);
}

#[test]
fn repairs_and_losses_are_reported() {
    let folder = Folder::new("convert");
    folder.write(
        "slit.OBJ",
        "v 0 0\nv 1 0\nv 0 1\nv 1 0\nv 1 1\ng a\"b\nf 1 2 3\nf 4 5 3\n",
    );
    let welded = folder.alevem("mesh info slit.OBJ --json").json();
    assert_eq!(welded["repairs"], json!(["welded 1 duplicate vertex"]));
    assert_eq!(welded["regions"], json!({"a\"b": 2}));
    assert!(welded["vertices"] == 4 && welded["boundary_edges"] == 4);
    let open = folder.alevem("mesh info slit.OBJ --json --no-weld").json();
    assert!(open["vertices"] == 5 && open["boundary_edges"] == 6);
    assert!(folder.alevem("mesh info slit.OBJ").out.contains("welded 1"));

    let told = folder
        .alevem("mesh convert slit.OBJ slit.off")
        .succeeds()
        .err;
    assert!(told.contains("welded 1") && told.contains("region names are lost"));
    assert_eq!(
        folder.alevem("mesh info slit.off --json").json()["vertices"],
        4
    );
    folder
        .alevem("mesh convert slit.OBJ slit.off")
        .fails(2, "--force");
    folder
        .alevem("mesh convert slit.OBJ slit.off --force --no-weld")
        .succeeds();
    assert_eq!(
        folder.alevem("mesh info slit.off --json --no-weld").json()["vertices"],
        5
    );

    folder.alevem("mesh convert slit.off slit.svg").succeeds();
    assert!(folder.read("slit.svg").contains("<svg"));
}
