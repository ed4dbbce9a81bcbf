//! Seeded random outlines, whose areas are known from formulas.
//!
//! `ALEVEM_OUTLINES` sets their number.

use std::f64::consts::{PI, TAU};

use alevem::Vec2;
use alevem::mesh::{Contour, Mesh, Mesher, Outline};

use super::outlines::{at, square};
use super::{assert_consistent, region_area};

/// Knuth's linear congruential generator.
pub struct Dice(pub u64);

impl Dice {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = (self.0.wrapping_mul(6364136223846793005)).wrapping_add(1442695040888963407);
        low + (high - low) * (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }
}

fn direction(angle: f64) -> Vec2 {
    at(angle.cos(), angle.sin())
}

/// A closed contour that stays within 1.3 `radius` of the centre and 0.15 `radius` clear of it,
/// and its area. One with arcs may cross itself.
fn blob(dice: &mut Dice, centre: Vec2, radius: f64, with_arcs: bool) -> (Contour, f64) {
    if dice.below(3) == 0 {
        // r(θ) = radius (0.7 + Σ aₙ cos(nθ + φₙ)) encloses π radius² (0.49 + Σ aₙ² / 2).
        let first = 2 + dice.below(6);
        let waves = [first, first + 1 + dice.below(9)]
            .map(|n| (n as f64, dice.between(0.0, 0.25), dice.between(0.0, TAU)));
        let position = move |t: f64| {
            let ripple: f64 = waves
                .iter()
                .map(|(n, a, phase)| a * (n * t + phase).cos())
                .sum();
            centre + radius * (0.7 + ripple) * direction(t)
        };
        let area = PI
            * radius
            * radius
            * (0.49 + waves.iter().map(|wave| wave.1 * wave.1 / 2.0).sum::<f64>());
        return (Contour::parametric(position, 0.0..=TAU), area);
    }
    let (count, way) = (6 + dice.below(20), [-1.0, 1.0][dice.below(2)]);
    let corners: Vec<Vec2> = (0..count)
        .map(|i| {
            let angle = way * TAU * (i as f64 + dice.between(0.0, 1.0)) / count as f64;
            centre + radius * dice.between(0.35, 1.0) * direction(angle)
        })
        .collect();
    let (mut contour, mut area) = (Contour::new(corners[0]), 0.0);
    for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        area += (a - centre).perp(&(b - centre)) / 2.0;
        if with_arcs && dice.below(2) == 0 {
            // A circular segment with the half-angle α, to the right of its chord.
            let (alpha, half) = (dice.between(-0.25, 0.6) * way, (b - a) / 2.0);
            area += half.norm_squared() * (alpha - alpha.sin() * alpha.cos()) / alpha.sin().powi(2);
            contour = contour.arc_to(a + half + (alpha / 2.0).tan() * at(half.y, -half.x), b);
        } else {
            contour = contour.line_to(b);
        }
    }
    (contour, area.abs())
}

/// A random outline, its area, its number of holes, and the area of its region `core`, if any.
fn outline(dice: &mut Dice) -> (Outline, f64, usize, Option<f64>) {
    let (centre, mut holes, mut core) = (at(0.5, 0.5), 0, None);
    let is_box = dice.below(3) == 0;
    let (boundary, area) = blob(dice, centre, 0.38, true);
    let (mut outline, mut area) = match is_box {
        true => {
            core = Some(area);
            (square().with_region("core", boundary), 1.0)
        }
        false => (Outline::new(boundary), area),
    };
    if dice.below(2) == 0 {
        let radius = 0.03 * 10_f64.powf(dice.between(-2.0, 0.0));
        let (hole, inside) = blob(dice, centre, radius, false);
        (outline, area, holes) = (outline.with_hole("hole", hole), area - inside, 1);
        core = core.map(|core| core - inside);
    }
    for _ in 0..dice.below(3) {
        // These cross whatever lies in their way, at any angle.
        let angle = dice.between(0.0, TAU);
        let start = Contour::new(centre + 0.045 * direction(angle));
        let stops = [0.2, 0.4, 0.8]
            .map(|reach| centre + reach * direction(angle + dice.between(-0.8, 0.8)));
        let curve = match dice.below(2) {
            0 => start.spline_through(stops),
            _ => stops.into_iter().fold(start, Contour::line_to),
        };
        outline = outline.with_interior_curve("cut", curve);
    }
    (outline, area, holes, core)
}

/// Refinement and a new mesh of the same domain keep its area.
fn assert_heirs_keep_area(mesh: &Mesh, dice: &mut Dice) {
    let some: Vec<usize> = (0..mesh.cell_count())
        .filter(|_| dice.below(4) == 0)
        .collect();
    let focus = mesh.cell_centroid(dice.below(mesh.cell_count()));
    let far =
        (0..mesh.cell_count()).filter(|&cell| (mesh.cell_centroid(cell) - focus).norm() > 0.15);
    let heir = match dice.below(4) {
        0 => mesh.refined_at(some),
        1 => mesh.merged_at(0..mesh.cell_count()),
        2 => Mesher::from_mesh(mesh).keep_cells(far).build(),
        _ => Mesher::from_mesh(mesh)
            .edge_degree(1 + dice.below(4))
            .build(),
    };
    let heir = heir.unwrap();
    assert!((heir.area() / mesh.area() - 1.0).abs() < 1e-11);
    for name in mesh.region_names() {
        assert!((region_area(&heir, name) / region_area(mesh, name) - 1.0).abs() < 1e-11);
    }
}

#[test]
fn random_outlines_give_a_valid_mesh_or_the_place_of_their_fault() {
    let count: u64 = std::env::var("ALEVEM_OUTLINES").map_or(120, |count| count.parse().unwrap());
    let (mut crossed, mut other) = (0, 0);
    for seed in 0..count {
        let dice = &mut Dice(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let (outline, area, holes, core) = outline(dice);
        let (size, slope) = (dice.between(0.02, 0.2), dice.between(0.0, 2.0));
        let mesher = Mesher::new(outline)
            .seed(seed)
            .size(move |x| size * (slope * (x.x - 0.5)).exp());
        let cells = (dice.below(2) == 0).then(|| 600 + dice.below(1500));
        print!("{seed} ");
        match cells
            .map_or(mesher.clone(), |cells| mesher.cells(cells))
            .build()
        {
            Ok(mesh) => {
                assert_consistent(&mesh, holes);
                assert_eq!(mesh.cell_count(), cells.unwrap_or(mesh.cell_count()));
                assert!(
                    (mesh.area() / area - 1.0).abs() < 1e-11,
                    "{} {area}",
                    mesh.area()
                );
                assert!(
                    core.is_none_or(|core| (region_area(&mesh, "core") / core - 1.0).abs() < 1e-11)
                );
                assert_heirs_keep_area(&mesh, dice);
            }
            Err(error) => {
                let message = error.to_string();
                assert!(message.contains("near ("), "{message}");
                if message.contains("crosses or touches itself") {
                    crossed += 1;
                } else {
                    println!("{message}");
                    other += 1;
                }
            }
        }
    }
    println!("\nof {count}, {crossed} cross themselves and {other} are refused for another cause");
    assert!(10 * crossed <= count + 50 && 50 * other <= count + 100);
}
