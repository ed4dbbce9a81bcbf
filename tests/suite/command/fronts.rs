//! `[[front]]`.

use std::f64::consts::PI;

use super::systems::system;
use super::{Folder, assert_near, number};

/// Neumann's solution for two phases of unit properties, with both Stefan numbers as below.
pub(super) const MELTING: &str = r#"
degree = 4
constants = { root = 0.4698509997071, first = "1/(4*root)^2" }
time = { start = "first", end = "2*first" }
boundary = [{ on = ["left", "right"], dirichlet = "exact" }, { on = "front", dirichlet = 0 }]
front = [{ on = "front", speed = "-u_flux", sliding = ["top", "bottom"] }]
integral = [{ name = "melt", of = 4, within = "water" }]
[mesh]
generate = "quadrilaterals"
domain = "rectangle"
max = [1.5, 0.25]
cells = [6, 1]
region = [{ name = "water", where = "x < 0.5" }, { name = "ice", where = "x > 0.5" }]
interior_curve = [{ name = "front", between = ["water", "ice"] }]
[[field]]
name = "u"
flux = ["u_x", "u_y"]
initial = "exact"
exact = { water = "1 - erf(x/sqrt(4*t))/erf(root)", ice = "erfc(x/sqrt(4*t))/erfc(root)/2 - 1/2" }
"#;

#[test]
fn an_interior_curve_moves_by_the_jump_of_the_flux() {
    let (folder, text) = (Folder::new("melting"), system(MELTING));
    let summary = folder.run(&text, "").json();
    assert_near(&summary, "/values/melt", 0.5f64.sqrt(), 1e-5);
    assert_near(&summary, "/l2_true", 0.0, 1e-5);
    for (old, new, cause) in [
        ("-u_flux", "wx", "its own velocity"),
        (
            "speed = \"-u_flux\"",
            "velocity = ['u_flux', 0]",
            "only a `speed`",
        ),
        ("speed = \"-u_flux\", ", "", "give `speed` or `velocity`"),
        ("sliding =", "angle = 60, sliding =", "in radians"),
        (
            "degree = 4",
            "motion.velocity = [1, 0]",
            "contradicts `front`",
        ),
    ] {
        folder.run(&text.replacen(old, new, 1), "").fails(2, cause);
    }
    let text = text.replace("-u_flux", "sqrt(-1 - u)");
    folder.run(&text, "").fails(1, "`front.speed` on line 7");
}

/// A closed curve that moves by its curvature loses area at the rate 2π, and concentrates what it holds.
#[test]
fn a_boundary_moves_by_its_curvature() {
    let text = system(
        r#"degree = 3
        mesh = { cells = 20, outline = { position = ["1.25*cos(s)", "0.8*sin(s)"], range = [0, "2*pi"] } }
        field = [{ name = "c", flux = ["c_x", "c_y"], initial = 1 }]
        front = [{ on = "all", speed = "-curvature" }]
        time.end = 0.2"#,
    );
    let summary = Folder::new("shortening").run(&text, "").json();
    assert_near(&summary, "/area", 0.6 * PI, 1e-3);
    // The implicit steps of a front lose 1e-6 of it.
    assert_near(&summary, "/mass", number(&summary, "mass_initial"), 1e-5);
}

/// In a Hele-Shaw cell, the second mode of a drop's edge decays at the rate 6.
pub(super) const RIPPLE: &str = r#"
degree = 3
mesh = { cells = 30, outline = { position = ["(1 + cos(2*s)/100)*cos(s)", "(1 + cos(2*s)/100)*sin(s)"], range = [0, "2*pi"] } }
field = [{ name = "p", capacity = 0, flux = ["p_x", "p_y"] }]
boundary = [{ on = "all", dirichlet = "curvature" }]
front = [{ on = "all", speed = "-p_flux" }]
integral = [{ name = "amplitude", of = "(x^2 - y^2)/pi" }]
time.end = 0.1
"#;

#[test]
fn a_front_may_move_a_field_without_a_time_derivative() {
    let summary = Folder::new("ripple").run(&system(RIPPLE), "").json();
    assert_near(&summary, "/values/amplitude", 0.01 * (-0.6f64).exp(), 2e-5);
}

#[test]
fn a_field_without_a_time_derivative_is_found_at_the_start_of_a_front() {
    let text = "mesh = { generate = 'quadrilaterals', cells = [3, 3] }\ntime.end = 0.1\n\
        field = [{ name = 'p', capacity = 0, flux = ['p_x', 'p_y'] }]\n\
        boundary = [{ on = 'left', dirichlet = 1 }, { on = 'right', dirichlet = 0 }]\n\
        front = [{ on = 'right', speed = '-p_flux', sliding = ['top', 'bottom'] }]\n\
        probe = [{ name = 'middle', of = 'p', at = [0.25, 0.5] }]";
    let folder = Folder::new("quasi-static");
    let summary = folder.run(&system(text), "--output out").json();
    assert_near(&summary, "/area", 1.2f64.sqrt(), 1e-5);
    let table = folder.read("out/case.csv");
    let first: f64 = table
        .lines()
        .nth(1)
        .unwrap()
        .rsplit(',')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    assert!((first - 0.75).abs() < 1e-5, "{table}");
}
