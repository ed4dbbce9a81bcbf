//! `problem = "system"`.

use std::f64::consts::PI;

use super::{Folder, assert_near, number};

pub(super) fn system(tables: &str) -> String {
    format!("problem = 'system'\n{tables}")
}

/// A viscous shock of Burgers' equation, and a field that it drives.
pub(super) const FRONT: &str = r#"
degree = 3
mesh = { generate = "voronoi", cells = 40 }
motion.map = ["X + t*sin(2*Y)/3", "Y*(1 + t*X/4)"]
time.end = 0.25
[[field]]
name = "u"
reaction = "u*u_x + v*u_y"
flux = ["u_x/5", "u_y/5"]
initial = "exact"
exact = "1 - 0.8*tanh(2*(x - t))"
[[field]]
name = "v"
flux = ["v_x/5 - u^2/2", "v_y/5"]
source = "exact"
initial = "exact"
exact = "cos(x + 2*y - t)"
[[boundary]]
on = "all"
field = "u"
dirichlet = "exact"
[[boundary]]
on = "all"
field = "v"
flux = "exact"
"#;

#[test]
fn a_nonlinear_system_converges_on_a_moving_mesh() {
    let study = "[convergence]\ncells = [50, 100, 200]\ndegrees = [1, 2]";
    let folder = Folder::new("front");
    let rows = folder
        .run(&system(&format!("{FRONT}{study}")), "--output out")
        .rows();
    for (rows, degree) in rows.chunks(3).zip([1.0, 2.0]) {
        let errors = Vec::from_iter(rows.iter().map(|row| number(row, "l2_true")));
        assert!((errors[0] / errors[2]).log2() > degree + 0.75, "{errors:?}");
        assert_near(
            &rows[2],
            "/l2_true_order",
            2.0 * (errors[1] / errors[2]).log2(),
            1e-12,
        );
        assert!(rows[0]["l2_true_order"].is_null());
        let [u, v] = ["u", "v"].map(|name| number(&rows[2]["fields"][name], "l2_true"));
        assert_near(&rows[2], "/l2_true", u.hypot(v), 1e-15);
    }
    let table = folder.read("out/case-convergence.csv");
    assert!(table.starts_with("degree,cells,dofs,steps,mass,l2_true,h1_true\n1,50,"));
    assert!(table.lines().count() == 7 && folder.0.join("out/case-convergence.png").exists());
}

#[test]
fn one_linear_field_is_convection_diffusion() {
    let common = "mesh = { generate = 'voronoi', cells = 20 }\nmotion.map = ['X*(1 + t*Y)', 'Y']\n\
        time = { end = 0.5, steps = 4 }\nprobe = [{ name = 'a', of = 'rho', at = [0.3, 0.6] }]\n\
        boundary = [{ on = 'left', open = 'y' }, { on = 'right', outflow = true }, \
        { on = 'top', robin = { coefficient = 2, value = 't' } }]\n";
    let own = "[equation]\ndiffusivity = '(1 + x)/10'\nconvection = [1, 'x*y']\nreaction = 'y'\n";
    let general = "[[field]]\nname = 'rho'\nreaction = 'y*rho'\n\
        flux = ['(1 + x)*rho_x/10 - rho', '(1 + x)*rho_y/10 - x*y*rho']\n";
    let (folder, rest) = (
        Folder::new("same"),
        "source = 'cos(t)'\ninitial = 'y*cos(x)'",
    );
    let first = format!("problem = 'convection-diffusion'\n{common}{own}{rest}");
    let first = folder.run(&first, "").json();
    let second = folder
        .run(&system(&format!("{common}{general}{rest}")), "")
        .json();
    assert_near(&second, "/mass", number(&first, "mass"), 1e-11);
    assert_near(&second, "/values/a", number(&first["values"], "a"), 1e-11);
}

/// Bratu's problem −u″ = exp u has u(½) = 2 ln cosh(θ/4), where θ = √2 cosh(θ/4).
#[test]
fn a_steady_solve_finds_the_branch_of_its_guess() {
    let text = system(
        "degree = 5\nmesh = { generate = 'quadrilaterals', cells = [12, 1] }\n\
         field = [{ name = 'u', flux = ['u_x', 'u_y'], source = 'exp(u)', initial = 0 }]\n\
         boundary = [{ on = ['left', 'right'], dirichlet = 0 }]\n\
         probe = [{ name = 'top', of = 'u', at = [0.5, 0.5] }]",
    );
    for (guess, theta) in [
        ("0", 1.517164599050754_f64),
        ("'4*sin(pi*x)'", 10.938702772122106),
    ] {
        let text = text.replace("initial = 0", &format!("initial = {guess}"));
        let summary = Folder::new("bratu").run(&text, "").json();
        assert_near(
            &summary,
            "/values/top",
            2.0 * (theta / 4.0).cosh().ln(),
            1e-5,
        );
        assert!(summary["scheme"] == "steady" && summary.get("mass_initial").is_none());
    }
}

/// A slab radiates from one face: u = 2 − x has −u′ = u⁴ there.
#[test]
fn a_flux_may_depend_on_the_fields() {
    let text = "problem = 'convection-diffusion'\nmesh = { generate = 'voronoi', cells = 10 }\n\
        equation = { diffusivity = 1, exact = '2 - x', initial = 2 }\n\
        boundary = [{ on = 'left', dirichlet = 'exact' }, { on = 'right', flux = '-rho^4' }]";
    assert_near(
        &Folder::new("radiation").run(text, "").json(),
        "/l2_true",
        0.0,
        1e-12,
    );
}

/// A wave as two fields, beside its square as a third, which has no time derivative.
#[test]
fn fields_may_lack_a_flux_or_a_time_derivative() {
    let text = system(
        r#"degree = 4
        mesh = { generate = "voronoi", cells = 30 }
        time.end = 1
        field = [
            { name = "u", source = "v", initial = "exact", exact = "cos(pi*x)*cos(pi*t/2)" },
            { name = "v", capacity = 4, flux = ["u_x", "u_y"], initial = 0 },
            { name = "w", capacity = 0, reaction = "w - v^2" },
        ]
        integral = [{ name = "energy", of = "4*w + u_x^2 + u_y^2" }]"#,
    );
    let summary = Folder::new("wave").run(&text, "").json();
    assert_near(&summary, "/l2_true", 0.0, 1e-5);
    assert_near(&summary, "/values/energy", PI * PI / 2.0, 1e-4);
    assert_near(&summary, "/fields/w/integral", PI * PI / 8.0, 1e-4);
}

/// A potential with no time derivative beside it, on a mesh that is wound up and replaced.
#[test]
fn a_quasi_static_field_is_solved_at_every_step_from_the_first() {
    let text = system(
        r#"degree = 3
        mesh = { generate = "voronoi", cells = 20 }
        motion.velocity = ["sin(pi*x)*(y - 0.5)", "x/4"]
        time = { end = 0.5, steps = 4 }
        remesh.every = 0.25
        field = [{ name = "f", capacity = 0, flux = ["f_x", "f_y"], exact = "exp(x)*cos(y - t)" }]
        boundary = [{ on = "all", dirichlet = "exact" }]"#,
    );
    let folder = Folder::new("quasi-static");
    let summary = folder.run(&text, "--output out").json();
    assert!(number(&summary, "remeshes") >= 1.0 && summary["mass"] == 0.0);
    let table = folder.read("out/case.csv");
    let error = |line: &str| line.split(',').nth(5).unwrap().parse::<f64>().unwrap();
    let errors = Vec::from_iter(table.lines().skip(1).map(error));
    assert!(
        errors.len() == 5 && errors.iter().all(|&error| error < 1e-4),
        "{errors:?}"
    );
}

/// The Taylor-Green vortex.
#[test]
fn a_flow_has_its_pressure_at_the_start() {
    let text = system(
        r#"degree = 4
        mesh = { generate = "quadrilaterals", cells = [3, 3] }
        time = { end = 0.1, steps = 1 }
        boundary = [{ on = "all", dirichlet = "exact" }]
        probe = [{ name = "p", of = "p", at = [0.1, 0.2] }, { name = "q", of = "p", at = [0.9, 0.8] }]
        field = [
            { name = "u", reaction = "u*u_x + v*u_y", flux = ["u_x - p", "u_y"], initial = "exact", exact = "sin(x)*cos(y)*exp(-2*t)" },
            { name = "v", reaction = "u*v_x + v*v_y", flux = ["v_x", "v_y - p"], initial = "exact", exact = "-cos(x)*sin(y)*exp(-2*t)" },
            { name = "p", space = "pressure", reaction = "u_x + v_y", mean = 0 },
        ]"#,
    );
    let folder = Folder::new("vortex-pressure");
    folder.run(&text, "--output out").succeeds();
    let table = folder.read("out/case.csv");
    let first = table.lines().nth(1).unwrap().rsplit(',');
    let [q, p] = [0, 1].map(|back| first.clone().nth(back).unwrap().parse::<f64>().unwrap());
    let pressure = |x: f64, y: f64| ((2.0 * x).cos() + (2.0 * y).cos()) / 4.0;
    assert!(
        (p - q - pressure(0.1, 0.2) + pressure(0.9, 0.8)).abs() < 1e-3,
        "{p} {q}"
    );
}

#[test]
fn quantities_are_columns_of_the_table() {
    let text = system(
        r#"mesh = { generate = "voronoi", cells = 10 }
        motion.map = ["X*(1 - t/2)", "Y"]
        time = { end = 1, steps = 2 }
        field = [{ name = "c", flux = ["c_x", "c_y"], initial = "exact", exact = "x^2 + 2*t" }]
        boundary = [{ on = "all", dirichlet = "exact" }]
        probe = [{ name = "slope, far", of = "c_x", at = [0.7, 0.5] }]
        integral = [{ name = "=inflow", of = "c_x*nx", on = "right" }]"#,
    );
    let folder = Folder::new("quantities");
    let summary = folder
        .run(
            &text.replace("cells = 10 }", "cells = 10 }\ndegree = 3"),
            "--output out",
        )
        .json();
    assert!(summary["values"]["slope, far"].is_null());
    assert!(summary["warnings"][0].as_str().unwrap().contains("outside"));
    let table = folder.read("out/case.csv");
    let mut lines = table.lines();
    assert!(
        lines
            .next()
            .unwrap()
            .ends_with("h1_true,c_integral,\"slope, far\",'=inflow")
    );
    for (line, [slope, inflow]) in lines.zip([[1.4, 2.0], [1.4, 1.5], [f64::NAN, 1.0]]) {
        let row = Vec::from_iter(line.split(',').map(|entry| entry.parse::<f64>().unwrap()));
        assert!(
            (row[8] - slope).abs() < 1e-3 || row[8].is_nan() && slope.is_nan(),
            "{line}"
        );
        assert!((row[9] - inflow).abs() < 1e-3, "{line}");
    }
}

#[test]
fn a_bad_system_gets_its_key_and_cause() {
    let (folder, text) = (Folder::new("bad-systems"), system(FRONT));
    let many = "[[field]]\nname = 'w'\n".repeat(31) + "[[boundary]]";
    #[rustfmt::skip]
    let edits = [
        ("name = \"v\"", "name = 'u_x'", "`field.name`: `u_x` has another meaning"),
        ("name = \"v\"", "name = 't'", "`t` has another meaning"),
        ("name = \"v\"", "name = 'v 2'", "cannot be a name"),
        ("degree = 3", "constants.v_y = 1", "`v_y` has another meaning"),
        ("u*u_x", "u*u_xx", "did you mean `u_x`"),
        ("u*u_x", "u*nx", "`nx` has a value only on a boundary"),
        ("[\"u_x/5\", \"u_y/5\"]", "['-u_x', '-u_y']", "`field.flux`: this is diffusion backwards"),
        ("[\"u_x/5\", \"u_y/5\"]", "'u_x'", "list of two"),
        ("initial = \"exact\"", "", "`initial` is missing"),
        ("exact = \"1 -", "mean = \"1 -", "give `exact` too"),
        ("field = \"v\"", "field = 'w'", "unknown field `w`"),
        ("field = \"v\"", "", "have a condition from line"),
        ("field = \"v\"", "field = ['v', 'v']", "named twice"),
        ("flux = \"exact\"", "flux = 'exact'\noutflow = true", "drop `outflow`"),
        ("v_x/5", "X*v_x", "no source can be derived"),
        ("name = \"v\"", "name = 'v'\ncapacity = 'x - 0.5'", "`field.capacity`: it is negative near"),
        ("name = \"v\"", "name = 'v'\nspace = 'pressure'", "a pressure does not take it"),
        ("[[boundary]]", &many, "32 at most"),
        ("degree = 3", "equation.initial = 0", "has its equations in `[[field]]`"),
        ("degree = 3", "probe = [{ name = 'mass', of = 'u', at = [0, 0] }]", "another column"),
        ("degree = 3", "convergence.cells = 10", "two meshes or more"),
        ("degree = 3", "output = { directory = 'o', picture = 'a.png', arrows = 'u' }", "must name a vector"),
        ("degree = 3", "output = { directory = 'o', fields.u = 'v' }", "its own printable name"),
        ("time.end = 0.25", "remesh = {}", "it needs the table `[time]`"),
    ];
    for (old, new, cause) in edits {
        assert!(text.contains(old), "{old}");
        folder.run(&text.replacen(old, new, 1), "").fails(2, cause);
    }
    let floating = system(
        "mesh = { generate = 'voronoi', cells = 5 }\nfield = [{ name = 'level', flux = ['level_x', 'level_y'] }]",
    );
    folder
        .run(&floating, "")
        .fails(1, "does not determine `level`");
    let root = text.replacen("u*u_x", "sqrt(u - 1)", 1);
    folder.run(&root, "").fails(1, "`field.reaction` on line 9");
    assert_eq!(folder.list(""), ["case.toml"]);
}

#[test]
#[ignore = "reads ../shared"]
fn the_shared_burgers_front_is_accurate() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/cases/burgers.toml");
    let text = std::fs::read_to_string(path).unwrap();
    assert_near(
        &Folder::new("burgers").run(&text, "").json(),
        "/l2_true",
        0.0,
        1e-6,
    );
}

/// The slowest mode of a cooling rod is J₀(a r) exp(−a²t), for the first zero a of J₀.
#[test]
fn a_flux_is_the_heat_that_a_cylinder_loses() {
    let rod = system(
        "axisymmetric = true\ndegree = 3\nconstants.a = 2.404825557695773\ntime.end = 0.1\n\
        mesh = { generate = 'voronoi', cells = 30 }\nboundary = [{ on = 'right', dirichlet = 0 }]\n\
        flux = [{ name = 'side', on = 'right' }, { name = 'lid', field = 'u', on = 'top' }]\n\
        [[field]]\nname = 'u'\nflux = ['u_x', 'u_y']\ninitial = 'exact'\nexact = 'besselj(0, a*x)*exp(-a^2*t)'",
    );
    let folder = Folder::new("rod");
    let summary = folder.run(&rod, "--output out").json();
    let (a, slope) = (2.404_825_557_695_773_f64, 0.519_147_497_289_467);
    let loss = 2.0 * PI * a * slope * (-0.1 * a * a).exp();
    assert_near(&summary, "/values/side", -loss, 1e-5 * loss);
    assert_near(&summary, "/values/lid", 0.0, 1e-4 * loss);
    assert!(folder.read("out/case.csv").contains(",side,lid\n"));
    folder
        .run(&rod.replace("'top'", "'roof'"), "")
        .fails(2, "roof");
}

/// The wall leaves behind what it sweeps over, and only conduction counts as its flux.
#[test]
fn a_flux_through_a_moving_wall_ignores_the_offset() {
    let slab = system(
        "mesh = { generate = 'voronoi', cells = 12 }\nmotion.map = ['X*(1 + t)', 'Y']\ntime.end = 0.5\n\
        boundary = [{ on = ['left', 'right'], dirichlet = 'exact' }]\nflux = [{ name = 'heat', on = 'right' }]\n\
        [[field]]\nname = 'u'\ncapacity = 5\nflux = ['2*u_x', '2*u_y']\ninitial = 'exact'\nexact = '300 + 3*x'",
    );
    let folder = Folder::new("slab");
    assert_near(&folder.run(&slab, "").json(), "/values/heat", 6.0, 1e-6);
    folder
        .run(&slab.replace("2*u_y", "2*u_x"), "")
        .fails(2, "along some direction");
}

#[test]
fn an_exact_solution_may_be_undefined_on_the_axis() {
    let rod = system(
        "axisymmetric = true\ndegree = 3\nmesh = { generate = 'voronoi', cells = 12 }\n\
        boundary = [{ on = 'right', dirichlet = 'exact' }]\n\
        field = [{ name = 'u', flux = ['u_x', 'u_y'], source = -4, exact = 'x^3/x' }]",
    );
    assert_near(
        &Folder::new("axis").run(&rod, "").json(),
        "/l2_true",
        0.0,
        1e-10,
    );
}

/// A piston lifts water at 3 m/s², so the pressure below its surface is ρ (g + 3) times the depth.
#[test]
fn the_condition_on_a_moving_fluid_is_its_traction() {
    let column = |top: &str| {
        system(&format!(
            "mesh = {{ generate = 'voronoi', domain = 'rectangle', max = [0.05, 0.1], cells = 12 }}\ntime.end = 0.5\n\
        front = [{{ on = 'bottom', speed = '-3*t', sliding = ['left', 'right'] }}, {{ on = 'top', speed = 'u*nx + v*ny' }}]\n\
        boundary = [{{ on = ['left', 'right'], field = 'u', dirichlet = 0 }}, {{ on = 'bottom', field = 'v', dirichlet = 'wy' }}, {top}]\n\
        probe = [{{ name = 'p', of = 'p', at = [0.02, 0.425] }}]\n\
        [[field]]\nname = 'u'\ncapacity = 1000\nreaction = '1000*(u*u_x + v*u_y)'\nflux = ['2e-3*u_x - p', '1e-3*(u_y + v_x)']\ninitial = 0\nexact = 0\n\
        [[field]]\nname = 'v'\ncapacity = 1000\nreaction = '1000*(u*v_x + v*v_y)'\nflux = ['1e-3*(u_y + v_x)', '2e-3*v_y - p']\nsource = -9810\ninitial = 0\nexact = '3*t'\n\
        [[field]]\nname = 'p'\nspace = 'pressure'\nreaction = 'u_x + v_y'\nexact = '100 + 12810*(0.1 + 1.5*t^2 - y)'"
        ))
    };
    for (top, air) in [
        ("", 0.0),
        ("{ on = 'top', field = 'v', flux = '-50*ny' }", 50.0),
        ("{ on = 'top', flux = 'exact' }", 100.0),
    ] {
        assert_near(
            &Folder::new("piston").run(&column(top), "").json(),
            "/values/p",
            640.5 + air,
            0.01,
        );
    }
}
