//! Formulas against the same arithmetic in Rust, difference quotients and dual numbers.

use std::f64::consts::{E, PI};
use std::time::{Duration, Instant};

use alevem::io::{Formula, JointFormulas};
use approx::assert_relative_eq;
use autodiff::F1;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

fn parse(text: &str) -> Formula {
    Formula::parse(text, &["x", "y"]).unwrap()
}

fn refusal(text: &str) -> String {
    Formula::parse(text, &["x", "time"])
        .unwrap_err()
        .to_string()
}

/// Every operation, and its value in Rust.
fn catalogue(x: f64, y: f64) -> Vec<(&'static str, f64)> {
    vec![
        ("-x^2", -(x * x)),
        ("2^3^2*x", 512.0 * x),
        ("2^-x*3", 2f64.powf(-x) * 3.0),
        ("1/2*x", x / 2.0),
        (
            "besseli(0, x)*besselk(1, x) + besseli(1, x)*besselk(0, x)",
            1.0 / x,
        ),
        (
            "besselj(3, y)*bessely(2, y) - besselj(2, y)*bessely(3, y)",
            2.0 / (PI * y),
        ),
        ("x**2 - -y", x * x + y),
        ("x - y - 1 + (2 - x)", 1.0 - y),
        ("x/y/3 + 2/x", x / (3.0 * y) + 2.0 / x),
        (
            "x^-3 + y^7 + x^0 + x^2.5 + y^0.5",
            x.powi(-3) + y.powi(7) + 1.0 + x.powf(2.5) + y.sqrt(),
        ),
        (
            "x^y + pow(y, x*y) + 10^x + e^y",
            x.powf(y) + y.powf(x * y) + 10f64.powf(x) + y.exp(),
        ),
        ("1.5d-1*x + 2D0 + .5E+1 + 3.", 0.15 * x + 10.0),
        ("\tπ·x\r\n − e", PI * x - E),
        (
            "sin(x) + 2*cos(x*y) + 3*tan(x)",
            x.sin() + 2.0 * (x * y).cos() + 3.0 * x.tan(),
        ),
        (
            "asin(x) + 2*acos(x) + 4*atan(x)",
            x.asin() + 2.0 * x.acos() + 4.0 * x.atan(),
        ),
        (
            "sinh(x) + 2*cosh(x) + 3*tanh(x)",
            x.sinh() + 2.0 * x.cosh() + 3.0 * x.tanh(),
        ),
        (
            "asinh(x) + 2*acosh(y) + 3*atanh(x)",
            x.asinh() + 2.0 * y.acosh() + 3.0 * x.atanh(),
        ),
        (
            "ln(x) + log(y) + log2(x) + log10(y)",
            (x * y).ln() + x.log2() + y.log10(),
        ),
        (
            "exp(x*y) + sqrt(x) + cbrt(y)",
            (x * y).exp() + x.sqrt() + y.cbrt(),
        ),
        (
            "atan2(y, -x) + hypot(x, 2*y)",
            y.atan2(-x) + x.hypot(2.0 * y),
        ),
        (
            "abs(x - y) + sign(-x) + floor(y)*x + ceil(y)",
            y - x - 1.0 + x + 2.0,
        ),
        ("min(y, 5, x) + 3*max(x, y) + 7*max(y, x)", x + 10.0 * y),
        ("if(x > y, sqrt(-x), x*y) + if(x != y, x, 2)", x * y + x),
        ("(x < y) + 2*(x >= y) + 4*(x <= x) + 8*(x == y)", 5.0),
        ("(0 < x < 0.5) + 2*(0.5 < x < 2)", 1.0),
    ]
}

#[test]
fn values_follow_mathematics() {
    for (text, expected) in catalogue(0.3, 1.7) {
        let value = parse(text).evaluate(&[0.3, 1.7]);
        assert!(
            (value - expected).abs() < 1e-14 * expected.abs(),
            "{text}: {value}"
        );
    }
}

#[test]
fn derivatives_agree_with_differences_and_dual_numbers() {
    let (x, y, h) = (0.3, 1.7, 1e-6);
    for (name, dx, dy) in [("x", 1.0, 0.0), ("y", 0.0, 1.0)] {
        let [after, before] = [h, -h].map(|h| catalogue(x + h * dx, y + h * dy));
        for ((text, after), (_, before)) in after.into_iter().zip(before) {
            let (formula, expected) = (parse(text), (after - before) / (2.0 * h));
            let symbolic = formula.derivative(name).evaluate(&[x, y]);
            let dual = formula.evaluate(&[F1::new(x, dx), F1::new(y, dy)]).deriv();
            for slope in [symbolic, dual] {
                let close = (slope - expected).abs() < 1e-7 * (1.0 + expected.abs());
                assert!(
                    close,
                    "d/d{name} {text}: {symbolic}, {dual}, not {expected}"
                );
            }
        }
    }
}

#[test]
fn powers_and_roots_have_slopes_at_zero_and_below() {
    for (text, x, expected) in [
        ("x^2", 0.0, 0.0),
        ("x^2", -3.0, -6.0),
        ("x^(6/2)", -2.0, 12.0),
        ("x^2000", -1.0, -2000.0),
        ("x^y", -3.0, -6.0),
        ("x^(y - 1)", 0.0, 1.0),
        ("x^2.5", 0.0, 0.0),
        ("2^x", -1.0, 0.5 * 2f64.ln()),
        ("0^x", 2.0, 0.0),
        ("sqrt(max(0, 1 - x^2))", 2.0, 0.0),
        ("max(0, 1 - x^2)^(1/3)", 2.0, 0.0),
        ("cos(hypot(x, y - 2))", 0.0, 0.0),
    ] {
        let formula = parse(text);
        assert_relative_eq!(formula.derivative("x").evaluate(&[x, 2.0]), expected);
        assert_relative_eq!(
            formula.evaluate(&[F1::var(x), F1::cst(2.0)]).deriv(),
            expected
        );
    }
}

#[test]
fn the_heat_kernel_solves_the_heat_equation() {
    let u = parse("exp(-x^2/(4*y)) / sqrt(y)");
    let (rate, curvature) = (u.derivative("y"), u.derivative("x").derivative("x"));
    let at = [0.4, 0.3];
    assert_relative_eq!(
        rate.evaluate(&at),
        curvature.evaluate(&at),
        max_relative = 1e-14
    );
}

#[test]
fn no_operation_hides_a_nan() {
    for text in [
        "0*ln(x)",
        "max(0, ln(x))",
        "min(ln(x), 0)",
        "ln(x) < 1",
        "if(ln(x), 1, 2)",
        "sign(ln(x))",
    ] {
        assert!(parse(text).evaluate(&[-1f64, 0.0]).is_nan(), "{text}");
    }
    assert!(parse("x").evaluate(&[1f64]).is_nan());
}

#[test]
fn constants_fold_and_unused_variables_show() {
    let constants = [("mu", 0.25), ("e", 3.0)];
    let parse = |text| Formula::parse_with_constants(text, &["x", "t"], &constants).unwrap();
    assert_eq!(parse("e * sqrt(mu) + 2^3^2").as_constant(), Some(513.5));
    let formula = parse("if(mu > 1, t, 3*x)");
    assert!(formula.uses("x") && !formula.uses("t") && !formula.uses("mu"));
    assert_eq!(formula.as_constant(), None);
    assert_eq!(formula.derivative("x").as_constant(), Some(3.0));
    assert_eq!(formula.derivative("t").as_constant(), Some(0.0));
    for name in ["x", "2a", "a b", ""] {
        assert!(Formula::parse_with_constants("1", &["x"], &[(name, 1.0)]).is_err());
    }
    std::thread::scope(|scope| {
        scope
            .spawn(|| assert_eq!(formula.evaluate(&[2f32, 0.0]), 6.0))
            .join()
    })
    .unwrap();
}

#[test]
fn any_number_of_values_can_be_live_at_once() {
    for count in [3, 7, 8, 31, 32, 127, 128, 300] {
        let terms: Vec<String> = (1..=count).map(|i| format!("sin({i}*x)")).collect();
        let text = format!("({}) * ({})", terms.join("+"), terms.join("-"));
        let sum: f64 = (1..=count).map(|i| (f64::from(i) * 0.7).sin()).sum();
        let expected = sum * (2.0 * 0.7f64.sin() - sum);
        assert_relative_eq!(
            parse(&text).evaluate(&[0.7, 0.0]),
            expected,
            epsilon = 1e-12
        );
    }
}

#[test]
fn errors_give_the_column_and_advice() {
    for (text, column, advice) in [
        ("1 + tiem", 5, "did you mean `time`?"),
        ("π*sqr(x)", 3, "did you mean `sqrt`?"),
        ("2x", 2, "with `*`"),
        ("x(1 - x)", 1, "`x*(…)`"),
        ("sin x", 1, "`sin(…)`"),
        ("2*(x + (1)", 3, "never closed"),
        ("x)", 2, "closes nothing"),
        ("0,5", 2, "with a point"),
        ("atan2(x)", 1, "2 arguments, not 1"),
        ("x +", 4, "not the end"),
        ("", 1, "not the end"),
        ("1.2.3", 1, "not a number"),
        ("x*1e999", 3, "too large"),
        ("1/0", 1, "the value is inf"),
        ("x²", 2, "with `^`"),
    ] {
        let message = refusal(text);
        let placed = message.starts_with(&format!("column {column} "));
        assert!(placed && message.contains(advice), "{message}");
    }
}

#[test]
fn deep_or_long_formulas_are_refused_and_those_at_the_limits_work() {
    for (opening, closing) in [("(", ")"), ("-", ""), ("abs(", ")"), ("1^", "")] {
        let nested = |depth| format!("{}x{}", opening.repeat(depth), closing.repeat(depth));
        assert_eq!(parse(&nested(200)).evaluate(&[1.0, 0.0]), 1.0);
        assert!(refusal(&nested(201)).contains("at most 200 deep"));
        assert!(refusal(&nested(100_000)).len() < 200);
    }
    let chain = "x+".repeat(49_999) + "x";
    assert_eq!(parse(&chain).evaluate(&[2.0, 0.0]), 1e5);
    assert_eq!(parse(&chain).derivative("x").as_constant(), Some(5e4));
    assert!(refusal(&(chain + "+x")).contains("at most 100000 characters"));
}

/// `ALEVEM_FUZZ_SECONDS` prolongs the run, and `ALEVEM_FUZZ_SEED` sets the seed.
#[test]
fn mutated_formulas_never_panic_and_folding_keeps_their_values() {
    let setting = |name| std::env::var(name).map_or(0u64, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(setting("ALEVEM_FUZZ_SECONDS"));
    let seed = setting("ALEVEM_FUZZ_SEED").to_le_bytes().repeat(4);
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &seed);
    let seeds: Vec<Vec<char>> = (catalogue(0.3, 1.7).iter())
        .map(|pair| pair.0.chars().collect())
        .collect();
    let alphabet: Vec<char> = "xy0129.eD+-*/^(),<>=! \0é−🙂".chars().collect();
    let (mut rounds, mut accepted) = (0u64, 0u64);
    while rounds < 5000 || Instant::now() < end {
        rounds += 1;
        let mut text = seeds[random.random_range(0..seeds.len())].clone();
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=text.len());
            let end = text.len().min(start + random.random_range(0..3));
            let donor =
                [&alphabet, &seeds[random.random_range(0..seeds.len())]][random.random_range(0..2)];
            let from = random.random_range(0..donor.len());
            let length = [0, 1, 1, 40][random.random_range(0..4)];
            text.splice(start..end, donor[from..].iter().take(length).copied());
        }
        let text: String = text.into_iter().collect();
        let formula = match Formula::parse(&text, &["x", "y"]) {
            Ok(formula) => formula,
            Err(error) => {
                assert!(error.to_string().starts_with("column "), "{error}");
                continue;
            }
        };
        accepted += 1;
        // Naming an unused variable moves every register; fixing one changes what is folded.
        let value: f64 = formula.evaluate(&[0.3, 1.7]);
        let moved = Formula::parse(&text, &["y", "unused", "x"]).unwrap();
        let again: f64 = moved.evaluate(&[1.7, 9.0, 0.3]);
        assert!(
            value == again || (value.is_nan() && again.is_nan()),
            "{text}"
        );
        formula
            .derivative("x")
            .derivative("y")
            .evaluate(&[0.0, -1.0]);
        // Powers are left out, because their folded forms round differently.
        if value.is_finite() && !["^", "**", "pow"].iter().any(|power| text.contains(power)) {
            let folded = Formula::parse_with_constants(&text, &["x"], &[("y", 1.7)]).unwrap();
            assert_eq!(folded.evaluate(&[0.3]), value, "{text}");
        }
    }
    println!("{accepted} of {rounds} formulas were accepted");
    assert!(accepted > rounds / 20);
}

#[test]
fn joined_formulas_keep_their_own_values() {
    let (x, y) = (0.3, 1.7);
    let mut all = catalogue(x, y);
    all.extend([
        ("x", x),
        ("2", 2.0),
        ("x*y", x * y),
        ("x*y + y", x * y + y),
        ("cos(x)", x.cos()),
        ("sin(x) - 2*cos(x)", x.sin() - 2.0 * x.cos()),
    ]);
    let all: Vec<(Formula, f64)> = all
        .iter()
        .map(|&(text, value)| (parse(text), value))
        .collect();
    for (first, second) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
        let slope = first.0.derivative("x");
        let joint = JointFormulas::new([&first.0, &second.0, &slope]).unwrap();
        let [a, b, c] = joint.evaluate(&[x, y]);
        assert_relative_eq!([a, b][..], [first.1, second.1][..], max_relative = 1e-13);
        let alone = slope.evaluate(&[x, y]);
        assert!(c == alone || c.is_nan() && alone.is_nan(), "{c} {alone}");
    }
    let other = Formula::parse("x", &["y", "x"]).unwrap();
    assert!(JointFormulas::new([&parse("x"), &other]).is_err());
}

#[test]
fn switches_are_found_however_close_they_lie() {
    let switches = |text| {
        Formula::parse(text, &["x", "t"])
            .unwrap()
            .switches("t", 0.0..1000.0)
    };
    assert_eq!(
        switches("x*(t <= 0.1) + (t > 7) + min(t, 3) + (t < x)"),
        [0.1, 3.0, 7.0]
    );
    assert_eq!(
        switches("floor(t/250) + sign(t - 2000)"),
        [250.0, 500.0, 750.0]
    );
    for pulse in ["abs(t - 0.7) < 1e-6", "(t - 0.7)^2 < 1e-12"] {
        let found = switches(pulse);
        let ends = [found[0], found[found.len() - 1]];
        assert!((ends[0] - 0.699999).abs() < 1e-14 && (ends[1] - 0.700001).abs() < 1e-14);
    }
    assert_eq!(
        switches("sin(pi*t) > 0").len(),
        999 + usize::from((PI * 1000.0).sin() > 0.0)
    );
    assert_eq!(switches("floor(1e6*t)").len(), 10_000);
}

#[test]
fn special_functions_are_the_integrals_of_their_derivatives() {
    let parse = |text| Formula::parse(text, &["x"]).unwrap();
    for (text, far_value) in [("erf(x)", 1.0), ("erfc(x)", 0.0), ("expint(x)", 0.0)] {
        let (function, slope) = (parse(text), parse(text).derivative("x"));
        for x in [0.01_f64, 0.6, 1.0, 1.001, 4.0] {
            // Simpson's rule in s = ln x, up to where the rest is below rounding.
            let (count, width) = (20_000, (50.0 / x).ln());
            let sum: f64 = (0..=count)
                .map(|i| {
                    let at = x * (width * f64::from(i) / f64::from(count)).exp();
                    let weight = if i % count == 0 { 1 } else { 2 + 2 * (i % 2) };
                    f64::from(weight) * at * slope.evaluate(&[at])
                })
                .sum();
            let integral = far_value - sum * width / f64::from(3 * count);
            assert!(
                (function.evaluate(&[x]) / integral - 1.0).abs() < 1e-11,
                "{text} at {x}"
            );

            let [dual, ..] = alevem::polynomial::Taylor::variables(alevem::Vec2::new(x, 0.0), 0.0);
            let dual = function.evaluate(&[dual]);
            let bend = slope.derivative("x").evaluate(&[x]);
            assert!((dual.gradient().x / slope.evaluate(&[x]) - 1.0).abs() < 1e-14);
            assert!((dual.hessian().m11 / bend - 1.0).abs() < 1e-14);
        }
    }
    assert_eq!(parse("erf(1/x)").evaluate(&[0.0]), 1.0);
    assert!(parse("expint(x)").evaluate(&[-1.0_f64]).is_nan());
}

#[test]
fn bessel_functions_have_their_tabulated_values_wronskians_and_equations() {
    let parse = |text: &str| Formula::parse(text, &["x"]).unwrap();
    // Abramowitz and Stegun, tables 9.1 and 9.8, at x = 1.
    for (text, value) in [
        ("besselj(0, x)", 0.765_197_686_6),
        ("bessely(1, x)", -0.781_212_821_3),
        ("besseli(0, x)*exp(-x)", 0.465_759_607_7),
        ("besselk(1, x)*exp(x)", 1.636_153_486_3),
    ] {
        assert!(
            (parse(text).evaluate(&[1.0_f64]) - value).abs() < 2e-10,
            "{text}"
        );
    }
    for (n, x) in [
        (0, 1e-8_f64),
        (0, 0.3),
        (1, 2.0),
        (-3, 7.0),
        (2, 600.0),
        (60, 40.0),
    ] {
        let of = |kind: char| parse(&format!("bessel{kind}({n}, x)"));
        for (kinds, wronskian, sign) in [(['j', 'y'], 2.0 / PI, 1.0), (['i', 'k'], -1.0, -1.0)] {
            let [dual, ..] = alevem::polynomial::Taylor::variables(alevem::Vec2::new(x, 0.0), 0.0);
            let [f, g] = kinds.map(|kind| of(kind).evaluate(&[dual]));
            let slopes = kinds.map(|kind| of(kind).derivative("x").evaluate(&[x]));
            let found = x * (f.value() * slopes[1] - slopes[0] * g.value());
            assert!((found / wronskian - 1.0).abs() < 1e-12, "{kinds:?} {n} {x}");
            for f in [f, g] {
                let terms = [
                    x * x * f.hessian().m11,
                    x * f.gradient().x,
                    (sign * x * x - f64::from(n * n)) * f.value(),
                ];
                let size: f64 = terms.iter().map(|term| term.abs()).sum();
                assert!(
                    terms.iter().sum::<f64>().abs() < 1e-12 * size,
                    "{kinds:?} {n} {x}"
                );
            }
        }
    }
    let at = |text: &str, x: f64| parse(text).evaluate(&[x]);
    assert_eq!(
        [at("besseli(0, x)", 0.0), at("besselk(0, x)", 1e300)],
        [1.0, 0.0]
    );
    assert!(at("besseli(1, x)", -1e300) == f64::NEG_INFINITY && at("besselk(0, x)", -1.0).is_nan());
    assert!(at("besseli(0, x)", f64::NAN).is_nan() && at("besselk(100, x)", 5e-324).is_infinite());
    for text in ["besselj(x, 0)", "besselj(0.5, x)", "besselk(101, x)"] {
        let error = Formula::parse(text, &["x"]).unwrap_err();
        assert!(error.to_string().contains("whole number"));
    }
}
