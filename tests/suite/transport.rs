//! The convection-diffusion experiments of Wells (2024).

use alevem::prelude::*;
use alevem::problems::{Case, Study};

use crate::common::{reference, reference_rows};

const NORMS: [&str; 4] = ["l2", "h1", "l2_true", "h1_true"];

#[test]
#[ignore = "reads ../shared"]
fn paper_mode_matches_an_independent_model() {
    let mut worst = 0.0f64;
    for row in reference_rows("transport.csv") {
        let study = Study::new(row["case"].parse().unwrap()).degree(row["degree"].parse().unwrap());
        let mesh = read_mesh(reference(&row["mesh"])).unwrap();
        let report = study.paper(true).run(&mesh, |_| {}).unwrap();
        assert_eq!(report.statistics.steps.to_string(), row["steps"]);
        for norm in NORMS {
            let ratio = report.errors.get(norm).unwrap() / row[norm].parse::<f64>().unwrap();
            worst = worst.max((ratio - 1.0).abs());
            if (ratio - 1.0).abs() > 0.02 {
                println!(
                    "{} {} {} {norm}: {ratio:.3}",
                    row["case"], row["degree"], row["mesh"]
                );
            }
        }
    }
    println!("largest deviation {worst:.4}");
    assert!(worst < 0.05);
}

#[test]
#[ignore = "reads ../shared"]
fn eight_default_steps_keep_the_accuracy_of_degree_three() {
    let mesh = read_mesh(reference("square_800.off")).unwrap();
    let study = Study::new(Case::MovingCe).degree(3).steps(8);
    let [ours, paper] = [false, true].map(|paper| {
        study
            .clone()
            .paper(paper)
            .run(&mesh, |_| {})
            .unwrap()
            .errors
            .l2_true
    });
    println!("{ours:e} against {paper:e}");
    assert!(ours <= 1e-6 && paper > 4e-5);
}

#[test]
fn default_steps_keep_time_error_below_space_error() {
    let mesh = Mesh::square(100).unwrap();
    for (case, degree) in Case::all()
        .take(5)
        .flat_map(|case| (1..=4).map(move |degree| (case, degree)))
    {
        let study = Study::new(case).degree(degree);
        let converged = study
            .clone()
            .scheme("radau7")
            .steps(6)
            .run(&mesh, |_| {})
            .unwrap();
        let schemes: &[&str] = if degree < 3 {
            &["", "theta", "sdirk2"]
        } else {
            &[""]
        };
        for scheme in schemes {
            let study = if scheme.is_empty() {
                study.clone()
            } else {
                study.clone().scheme(scheme)
            };
            let report = study.run(&mesh, |_| {}).unwrap();
            let (u, v) = (&report.solution, &converged.solution);
            let in_time = u
                .integrate(|p| (u.value(p) - v.value(p)).powi(2))
                .unwrap()
                .sqrt();
            let ratio = in_time / converged.errors.l2_true;
            println!(
                "{case:?} {degree} {scheme}: {} steps, {:e}, ratio {ratio:.3}",
                report.statistics.steps, report.errors.l2_true
            );
            assert!(ratio < 0.5);
        }
    }
}
