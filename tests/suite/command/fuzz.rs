//! Case files with random edits must run or be refused, and never crash.
//!
//! For more of them: `ALEVEM_CASES=0..20000 cargo test --test suite command::fuzz -- --nocapture`.

use std::fs::File;
use std::time::{Duration, Instant};

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::fronts::MELTING;
use super::parts::{BINDING, CONTACT, CORE, OUTLINE};
use super::remeshing::{DROP, PUFF, VORTEX};
use super::systems::{FRONT, system};
use super::{BOX, Folder};

/// An edit can make a valid case as long as it likes, so one that takes longer is stopped and counted.
const PATIENCE: Duration = Duration::from_millis(1500);

#[rustfmt::skip]
const VALUES: &[&str] = &[
    "0", "1", "-1", "2", "0.5", "7", "1e300", "-1e300", "1e-300", "1e15", "true", "false", "[]", "{}", "[[]]",
    "[0, 0]", "[1, 1e-12]", "[[0, 0], [1, 0], [0, 1]]", "[[0, 0], [0, 0], [0, 0]]", "['u', 'u']", "['left', 'left']",
    "['left', 'top']", "{ elsewhere = 1 }", "{ west = 1 }", "{ core = ['x', 'y'] }", "[{}]", "''", "' '", "'exact'",
    "'all'", "'left'", "'outer'", "'rim'", "'joint'", "'west'", "'core'", "'u'", "'s'", "'rho'", "'u_x/u'", "'1/x'",
    "'sqrt(-1 - x)'", "'u_flux'", "'besselk(1, x)'", "'front'", "'curvature'", "'X'", "'t'", "'x < 0.5'", "'pressure'", "'number'", "'system'", "'a<b\"é'",
];
#[rustfmt::skip]
const KEYS: &[&str] = &[
    "name", "on", "within", "field", "of", "at", "space", "capacity", "mean", "source", "reaction", "flux", "exact",
    "initial", "dirichlet", "open", "outflow", "radius", "centre", "min", "max", "polygon", "names", "spline", "closed",
    "position", "range", "start", "path", "line", "arc", "via", "about", "angle", "border", "where", "between",
    "periodic", "size", "cells", "edges_per_turn", "outline", "axisymmetric", "remesh", "adapt", "every", "exempt",
    "distortion", "levels", "most_cells", "refinements", "files", "degrees", "fields", "contours", "arrows",
    "streamlines", "interfaces", "time", "probe", "integral", "convergence", "front", "speed", "velocity", "sliding",
];

const EXTRAS: &str = r#"problem = "system"
axisymmetric = true
mesh = { generate = "voronoi", cells = 9, periodic = ["bottom", "top"] }
field = [{ name = "u", flux = ["u_x", "u_y"], source = "cos(x)", mean = 0, exact = "x" }]
flux = [{ name = "loss", field = "u", on = "right" }]
convergence = { refinements = 1, degrees = [1] }
output = { picture = "a.svg", width = 100, fields = { q = ["u_x", "u_y"] }, arrows = "q", streamlines = "q", contours = "u", levels = [0], interfaces = true }
"#;

/// The other tests' cases, made cheap.
fn seeds() -> Vec<String> {
    let heat = |tables| format!("problem = 'convection-diffusion'\n{tables}");
    let options = "remesh = { distortion = 1.05, cells = 12, size = '1 + x', exempt = [] }";
    let mut seeds = vec![
        system(FRONT),
        system(BINDING),
        system(CONTACT),
        system(MELTING),
        heat(CORE),
        heat(OUTLINE),
    ];
    seeds.extend([BOX, VORTEX, DROP, PUFF, EXTRAS].map(str::to_owned));
    let cheaper = |text: String| {
        let text = (3..=5).fold(text, |text, k| {
            text.replace(&format!("degree = {k}"), "degree = 1")
        });
        #[rustfmt::skip]
        let edits = [
            ("= 60", "= 12"), ("= 40", "= 12"), ("= 30", "= 12"), ("end = 0.6", "end = 0.05"), ("steps = 8", "steps = 1"),
            ("\"2*first\"", "0.3, steps = 1"),
            ("end = 0.2 }", "end = 0.13 }"), ("tolerance = 1e-2", "tolerance = 0.2"), ("remesh = {}", options),
        ];
        edits
            .iter()
            .fold(text, |text, (old, new)| text.replace(old, new))
    };
    seeds.into_iter().map(cheaper).collect()
}

/// Words, numbers and quoted texts, and each other character alone.
fn tokens(text: &str) -> Vec<&str> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let in_word =
            |c: char| c.is_alphanumeric() || "_-".contains(c) || c == '.' && !first.is_alphabetic();
        let length = match first {
            '"' | '\'' => rest[1..].find(first).map_or(rest.len(), |end| end + 2),
            _ if in_word(first) => rest.find(|c| !in_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        tokens.push(&rest[..length]);
        rest = &rest[length..];
    }
    tokens
}

fn edited(text: &str, random: &mut TestRng) -> String {
    let mut tokens: Vec<String> = tokens(text).into_iter().map(str::to_owned).collect();
    let mut places = |is_wanted: &dyn Fn(&str) -> bool| {
        let all = Vec::from_iter((0..tokens.len()).filter(|&at| is_wanted(&tokens[at])));
        [(); 2].map(|()| all[random.random_range(0..all.len())])
    };
    let values =
        places(&|token| token.starts_with(|c: char| c.is_ascii_digit() || "\"'-".contains(c)));
    let [key, _] = places(&|token| token.starts_with(char::is_alphabetic));
    let [opening, _] = places(&|token| token == "{" || token == "\n");
    let [new_key, new_value] =
        [KEYS, VALUES].map(|words| words[random.random_range(0..words.len())]);
    // A value of the same kind more often gets past the reader, and reaches the solvers.
    let is_text = |value: &str| value.starts_with(['"', '\'']);
    let is_alike = |value: &&&str| match is_text(&tokens[values[0]]) {
        true => is_text(value),
        false => value.parse::<f64>().is_ok(),
    };
    let alike = Vec::from_iter(VALUES.iter().filter(is_alike));
    let alike = alike[random.random_range(0..alike.len())];
    match random.random_range(0..12) {
        0 | 1 => tokens[values[0]] = new_value.to_owned(),
        2 | 8.. => tokens[values[0]] = (*alike).to_owned(),
        3 => tokens[values[0]] = tokens[values[1]].clone(),
        4 => tokens[key] = new_key.to_owned(),
        5 => {
            let mut lines: Vec<&str> = text.lines().collect();
            lines.remove(random.random_range(0..lines.len()));
            return lines.join("\n") + "\n";
        }
        _ => {
            let end = if tokens[opening] == "{" { "," } else { "\n" };
            tokens[opening] += &format!("{new_key} = {new_value}{end}");
        }
    }
    tokens.concat()
}

#[test]
fn edited_cases_run_or_are_refused() {
    let range = std::env::var("ALEVEM_CASES").unwrap_or("0..150".to_owned());
    let (first, end) = range.split_once("..").unwrap();
    let (folder, seeds) = (Folder::new("fuzz"), seeds());
    // By exit code, and then those that were stopped.
    let mut counts = [0; 4];
    for number in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        let seed = [number.to_le_bytes(); 4];
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, seed.as_flattened());
        let mut text = seeds[number as usize % seeds.len()].clone();
        let is_seed = number < seeds.len() as u64;
        for _ in 0..if is_seed {
            0
        } else {
            1 + usize::from(random.random_bool(0.25))
        } {
            text = edited(&text, &mut random);
        }
        folder.write("case.toml", &text);
        let _ = std::fs::remove_dir_all(folder.0.join("out"));
        let flags = if text.contains("output") {
            "--output out"
        } else {
            ""
        };
        let mut command = folder.command(&format!("run case.toml --json --threads 1 {flags}"));
        let [out, err] =
            ["stdout", "stderr"].map(|name| File::create(folder.0.join(name)).unwrap());
        let (mut child, clock) = (
            command.stdout(out).stderr(err).spawn().unwrap(),
            Instant::now(),
        );
        while child.try_wait().unwrap().is_none() && clock.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_micros(500));
        }
        if child.try_wait().unwrap().is_none() {
            child.kill().unwrap();
            child.wait().unwrap();
            println!("case {number} was stopped:\n{text}");
            counts[3] += 1;
            continue;
        }
        let (code, said) = (child.wait().unwrap().code(), folder.read("stderr"));
        let is_json = |line| serde_json::from_str::<serde_json::Value>(line).is_ok();
        let is_orderly = match code {
            Some(0) => folder.read("stdout").lines().all(is_json),
            Some(1 | 2) => said.contains("error: ") && !is_seed,
            _ => false,
        };
        assert!(
            is_orderly,
            "case {number} ends with {code:?}: {said}\n{text}"
        );
        counts[code.unwrap() as usize] += 1;
    }
    println!("finished, failed, refused and stopped: {counts:?}");
    assert!(counts[0] > 0 && counts[2] > 0, "{counts:?}");
}
