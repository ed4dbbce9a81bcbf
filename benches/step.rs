//! Set-up, assembly and a whole step on 3200 cells, by criterion.
#![allow(missing_docs, reason = "criterion's macros write the items")]

use alevem::prelude::*;
use criterion::{Criterion, criterion_group, criterion_main};

fn phases(criterion: &mut Criterion) {
    let mesh = Mesh::square(3200).unwrap();
    let map = Prescribed::new(|x, y, t| [x + 0.1 * t.sin() * y * y, y + 0.1 * t.sin() * x * y]);
    for degree in 1..=3 {
        let set_up = || {
            Basis::conforming(&mesh, degree)
                .and_then(|basis| basis.matrix_entry_count().map(|_| basis))
                .unwrap()
        };
        criterion.bench_function(&format!("set-up/{degree}"), |bencher| bencher.iter(set_up));

        let basis = set_up();
        let assembler = Assembler::new(&basis).placed(&map.clone().place(&basis, 1.0).unwrap());
        let assemble = || assembler.matrix(diffusion() + convection(|p| p.x)).unwrap();
        criterion.bench_function(&format!("assembly/{degree}"), |bencher| {
            bencher.iter(assemble)
        });

        let equation =
            Equation::new(&basis, diffusion()).dirichlet("all", |p| (p.x[0] + 9.0 * p.t).sin());
        let evolution = Evolution::new(equation, map.clone(), |p| p.x[0].sin()).unwrap();
        let mut evolution = evolution.scheme(Scheme::Theta(0.5)).time_step(5e-4);
        criterion.bench_function(&format!("step/{degree}"), |bencher| {
            bencher.iter(|| evolution.step_towards(1e3).unwrap())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10);
    targets = phases
}
criterion_main!(benches);
