//! Outlines, regions, interior curves, periodic sides and the axis in case files.

use std::f64::consts::PI;

use super::systems::system;
use super::{Folder, assert_near, number};

fn heat(tables: &str) -> String {
    format!("problem = 'convection-diffusion'\n{tables}")
}

/// A heated core of conductivity 4 in a shell of conductivity 1.
pub(super) const CORE: &str = r#"
degree = 4
[mesh]
generate = "voronoi"
domain = "disc"
cells = 80
region = [{ name = "core", radius = 0.5, border = "rim" }]
[equation]
diffusivity = { core = 4, elsewhere = 1 }
source = { core = 8, elsewhere = 0 }
exact = { core = "ln(2) + (1/4 - x^2 - y^2)/2", elsewhere = "-ln(hypot(x, y))" }
[[boundary]]
on = "outer"
dirichlet = "exact"
[[integral]]
name = "heat"
of = "-4*(rho_x*nx + rho_y*ny)"
on = "rim"
[[integral]]
name = "core"
of = 1
within = "core"
"#;

#[test]
fn coefficients_differ_by_region() {
    let folder = Folder::new("core");
    let summary = folder.run(&heat(CORE), "").json();
    assert_near(&summary, "/l2_true", 0.0, 2e-5);
    assert_near(&summary, "/values/heat", 2.0 * PI, 2e-3);
    assert_near(&summary, "/values/core", PI / 4.0, 1e-7);
    for (old, new, cause) in [
        (
            "core = 4",
            "cor = 4",
            "`equation.diffusivity.cor`: unknown region `cor`",
        ),
        (
            "core = 4, elsewhere = 1",
            "core = 4",
            "gives no value for the cell at",
        ),
        (
            "core = 4",
            "core = -4",
            "`equation.diffusivity.core`: it is negative",
        ),
        (
            "radius = 0.5",
            "radius = 0.5, polygon = []",
            "does not go with `radius`",
        ),
        (
            "generate = \"voronoi\"",
            "generate = 'triangles'",
            "only a Voronoi mesh",
        ),
    ] {
        folder
            .run(&heat(CORE).replacen(old, new, 1), "")
            .fails(2, cause);
    }
    let both = heat(CORE).replace("}]", "}, { name = 'west', where = 'x < 0' }]");
    (folder.run(&both.replace("core = 4,", "core = 4, west = 2,"), "")).fails(2, "in both");
}

#[test]
fn an_interior_curve_takes_a_value_or_a_source() {
    let text = heat(
        "mesh = { generate = 'voronoi', cells = 30, interior_curve = [{ name = 'wire', \
         start = [0.25, -1], path = [{ line = [0.25, 2] }] }] }\n\
         equation = { diffusivity = 1, exact = 'min(3*x, 1 - x)' }\n\
         boundary = [{ on = ['left', 'right'], dirichlet = 0 }, { on = 'wire', CONDITION }]",
    );
    let robin = "robin = { coefficient = 4, value = 7 }";
    for condition in ["dirichlet = 0.75", "flux = 4", robin] {
        let summary = Folder::new("wire").run(&text.replace("CONDITION", condition), "");
        assert_near(&summary.json(), "/l2_true", 0.0, 1e-12);
    }
}

/// A rectangle with a half disc on each side, less a square, an ellipse and a quarter disc.
pub(super) const OUTLINE: &str = r#"
degree = 5
equation = { diffusivity = 1, reaction = 1 }
integral = [
    { name = "cap", of = 1, on = "cap" },
    { name = "floor", of = 1, on = "floor" },
    { name = "bend", of = "curvature", on = "oval" },
    { name = "upper", of = 1, within = "upper" },
]
[mesh]
size = 0.4
hole = [
    { name = "box", min = [0, -0.5], max = [0.5, -0.25] },
    { name = "oval", position = ["1 + cos(s)/2", "sin(s)/4 - 0.5"], range = [0, "2*pi"] },
    { name = "slice", start = [2, -0.5], path = [{ line = [2.25, -0.5] }, { about = [2, -0.5], angle = "pi/2" }] },
]
interior_curve = [{ name = "level", spline = [[-2, 0], [1, 0], [4, 0]] }]
region = [{ name = "upper", at = [1, 0.5] }]
[mesh.outline]
start = [0, -1]
path = [
    { line = [2, -1], name = "floor" },
    { arc = [2, 1], via = [3, 0], name = "cap" },
    { line = [0, 1] },
    { about = [0, 0], angle = "pi" },
]
"#;

#[test]
fn an_outline_has_its_area_and_its_names() {
    let folder = Folder::new("outline");
    let summary = folder.run(&heat(OUTLINE), "").json();
    assert_near(
        &summary,
        "/area",
        4.0 + PI - 0.125 - PI / 8.0 - PI / 64.0,
        1e-6,
    );
    assert_near(&summary, "/values/cap", PI, 1e-7);
    assert_near(&summary, "/values/floor", 2.0, 1e-12);
    assert_near(&summary, "/values/bend", -2.0 * PI, 1e-3);
    assert_near(&summary, "/values/upper", 2.0 + PI / 2.0, 1e-7);

    // The torsion of an equilateral triangle is a cubic.
    let triangle = heat(
        "degree = 3\nconstants.r = 'sqrt(3)'\n\
         mesh = { cells = 20, outline = { polygon = [[-1, '-r'], [2, 0], [-1, 'r']], names = ['a', 'b', 'c'] } }\n\
         equation = { diffusivity = 1, source = 12, exact = '(x + 1)*((x - 2)^2 - 3*y^2)' }\n\
         boundary = [{ on = ['a', 'b'], dirichlet = 0 }, { on = 'c', flux = '3*y^2 - 9' }]",
    );
    assert_near(&folder.run(&triangle, "").json(), "/l2_true", 0.0, 1e-11);
    let crossed = triangle.replace(
        "[2, 0], [-1, 'r']], names = ['a', 'b', 'c']",
        "[2, 1], [2, -1], [-1, 'r']]",
    );
    folder
        .run(&crossed, "")
        .fails(2, "crosses or touches itself");
}

#[test]
fn a_wave_crosses_periodic_sides() {
    let text = heat(
        "degree = 4\ntime.end = 1\n\
         mesh = { KIND, periodic = [['left', 'right'], ['bottom', 'top']] }\n\
         equation = { diffusivity = 0.01, convection = [1, 0.5], initial = 'exact', \
         exact = 'exp(-0.08*pi^2*t)*sin(2*pi*(x + y - 1.5*t))' }\n",
    );
    let folder = Folder::new("periodic");
    let grid = "generate = 'quadrilaterals', cells = [6, 6]";
    for kind in [
        grid,
        "generate = 'voronoi', cells = 36",
        "generate = 'voronoi', size = '1/6'",
    ] {
        let summary = folder.run(&text.replace("KIND", kind), "").json();
        assert_near(&summary, "/l2_true", 0.0, 1e-3);
    }
    let text = text.replace("KIND", grid) + "boundary = [{ on = 'left', flux = 1 }]";
    folder
        .run(&text, "")
        .fails(2, "a periodic side takes no condition");
}

#[test]
fn a_ball_cools_about_its_axis() {
    let text = heat(
        "axisymmetric = true\ndegree = 4\ntime.end = 0.1\n\
         mesh = { cells = 30, outline = { start = [0, -1], path = [{ about = [0, 0], angle = 'pi', name = 'skin' }] } }\n\
         equation = { diffusivity = 1, initial = 'exact', \
         exact = 'exp(-pi^2*t)*sin(pi*RADIUS)/RADIUS' }\n\
         boundary = [{ on = 'skin', dirichlet = 0 }]",
    );
    let text = text.replace("RADIUS", "sqrt(x^2 + y^2 + 1e-20)");
    let summary = Folder::new("ball").run(&text, "").json();
    assert_near(&summary, "/area", 4.0 * PI / 3.0, 1e-7);
    assert_near(&summary, "/mass", 4.0 * (-0.1 * PI * PI).exp(), 1e-5);
    assert_near(&summary, "/l2_true", 0.0, 2e-4);
}

/// A substance binds to the rim of a swelling disc, and drains from there into a reservoir.
pub(super) const BINDING: &str = r#"
mesh = { generate = "voronoi", domain = "disc", cells = 30 }
motion.map = ["X*(1 + t/4)", "Y*(1 + t*X/8)"]
time = { end = 1, steps = 8 }
field = [
    { name = "u", flux = ["u_x", "u_y"], initial = "1 + x/2" },
    { name = "s", on = "outer", flux = ["s_x", "s_y"], source = "u*(2 - s) - s", initial = 0 },
    { name = "r", space = "number", initial = 0 },
]
boundary = [
    { on = "outer", flux = "-u*(2 - s)" },
    { on = "outer", field = "r", flux = "s" },
]
probe = [{ name = "east", of = "s", on = "outer", at = [2, 0] }]
"#;

#[test]
fn fields_on_a_curve_and_numbers_exchange_mass_with_the_bulk() {
    let folder = Folder::new("binding");
    let output = "output = { picture = 's.svg', field = 'twice', fields.twice = '2*s' }";
    let summary = folder
        .run(&(system(BINDING) + output), "--output out")
        .json();
    assert_near(&summary, "/mass", number(&summary, "mass_initial"), 1e-10);
    let fields = &summary["fields"];
    let stored = number(&fields["r"], "value") * number(&summary, "area");
    let parts = [
        number(&fields["u"], "integral"),
        number(&fields["s"], "integral"),
        stored,
    ];
    assert!(parts.iter().all(|&part| part > 0.1), "{summary}");
    assert_near(&summary, "/mass", parts.iter().sum(), 1e-10);
    assert!(number(&summary["values"], "east") > 0.1);
    let drawing = folder.read("out/s.svg");
    assert!(!drawing.contains("min 0,") && !drawing.contains("not finite"));
    for (old, new, cause) in [
        (
            "initial = \"1 + x/2\"",
            "initial = 1, source = 's'",
            "`s` does not live in the cell",
        ),
        ("on = \"outer\", at", "at", "needs `on`"),
        ("field = \"r\"", "field = 's'", "has no end on this part"),
    ] {
        folder
            .run(&system(BINDING).replacen(old, new, 1), "")
            .fails(2, cause);
    }
}

#[test]
fn a_field_on_a_curve_takes_conditions_at_its_ends() {
    let folder = Folder::new("fin");
    for (condition, exact) in [
        ("flux = 2", "1 + 2*x"),
        ("robin = { coefficient = 1, value = 0 }", "1 - x/2"),
        ("flux = '-2*s^2'", "1 - x/2"),
    ] {
        let text = format!(
            "mesh = {{ generate = 'voronoi', cells = 9 }}\n\
             field = [{{ name = 's', on = 'top', flux = ['s_x', 's_y'], initial = 1, exact = '{exact}' }}]\n\
             boundary = [{{ on = 'left', field = 's', dirichlet = 1 }}, {{ on = 'right', field = 's', {condition} }}]"
        );
        assert_near(
            &folder.run(&system(&text), "").json(),
            "/l2_true",
            0.0,
            1e-9,
        );
    }
}

/// Two layers with a contact resistance of 1/2 between them carry the heat flux 1.
pub(super) const CONTACT: &str = r#"
field = [
    { name = "a", within = "west", flux = ["a_x", "a_y"], exact = "x" },
    { name = "b", within = "east", flux = ["2*b_x", "2*b_y"], exact = "1 + (x - 0.5)/2" },
]
boundary = [
    { on = ["left", "right"], dirichlet = "exact" },
    { on = "joint", field = "a", flux = "2*(b - a)" },
    { on = "joint", field = "b", flux = "2*(a - b)" },
]
[mesh]
generate = "triangles"
cells = [4, 3]
region = [{ name = "west", where = "x < 0.5" }, { name = "east", where = "x > 0.5" }]
interior_curve = [{ name = "joint", between = ["west", "east"] }]
"#;

#[test]
fn fields_in_regions_meet_at_a_contact() {
    let summary = Folder::new("contact").run(&system(CONTACT), "").json();
    assert_near(&summary, "/l2_true", 0.0, 1e-12);
    assert_near(&summary, "/fields/b/integral", 0.5625, 1e-12);
}
