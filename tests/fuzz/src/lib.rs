//! Seeded random cases and mutations, for the other crates' unit tests.
//!
//! `FEIQIAN_FUZZ` says how long each test runs: `5000` cases, or `120s`. A case's number is its
//! seed, so a longer run repeats a shorter one and then continues.

mod mutation;

use std::time::{Duration, Instant};

pub use fastrand::Rng;

const DEFAULT_CASES: u64 = 300;
const MAX_KEPT_INPUTS: usize = 256;
const SPECIAL_CHARACTERS: &str = "ab01 &=+%?#\"'<>\\,;|{}[]\n\0茶😀\u{feff}";

/// Runs `check` once for each seed.
pub fn cases(mut check: impl FnMut(&mut Rng)) {
    let (count, duration) = budget();
    let start = Instant::now();
    let seeds = (0..count).take_while(|_| start.elapsed() < duration);
    let passed = seeds.fold(0, |passed, seed| {
        let _report = PrintOnPanic(|| format!("to repeat: FEIQIAN_FUZZ={}", seed + 1));
        check(&mut Rng::with_seed(seed));
        passed + 1
    });
    println!("{}: {passed} cases", std::thread::current().name().unwrap_or_default());
}

/// Feeds mutated copies of `samples` to `accepts`, which panics on a wrong result. Accepted inputs
/// are mutated further, so that a long run gets deep into the parser.
pub fn mutations(samples: &[impl AsRef<[u8]>], mut accepts: impl FnMut(&[u8]) -> bool) {
    let mut inputs: Vec<Vec<u8>> = samples.iter().map(|it| it.as_ref().to_vec()).collect();
    for sample in &inputs {
        assert!(accepts(sample), "a sample is refused: {}", sample.escape_ascii());
    }
    cases(|random| {
        let choices = if random.bool() { samples.len() } else { inputs.len() };
        let mut input = inputs[random.usize(..choices)].clone();
        for _ in 0..1 << random.u8(..3) {
            let donor = &inputs[random.usize(..inputs.len())];
            mutation::apply(&mut input, donor, random);
        }
        let is_accepted = {
            let _report = PrintOnPanic(|| format!("the input: b\"{}\"", input.escape_ascii()));
            accepts(&input)
        };
        if is_accepted {
            if inputs.len() == MAX_KEPT_INPUTS {
                inputs.swap_remove(random.usize(samples.len()..MAX_KEPT_INPUTS));
            }
            inputs.push(input);
        }
    });
}

/// A random text of up to `max_chars` characters that are special in some format.
pub fn text(random: &mut Rng, max_chars: usize) -> String {
    text_of(SPECIAL_CHARACTERS, random, max_chars)
}

pub fn text_of(alphabet: &str, random: &mut Rng, max_chars: usize) -> String {
    let letters: Vec<char> = alphabet.chars().collect();
    (0..random.usize(..=max_chars)).filter_map(|_| random.choice(&letters)).collect()
}

/// One to eight fields with distinct names, in no order.
pub fn fields(random: &mut Rng) -> Vec<(String, String)> {
    let field = |index| (format!("{}{index}", text_of("aAzZ_1", random, 3)), text(random, 6));
    let mut fields: Vec<_> = (0..8).map(field).collect();
    random.shuffle(&mut fields);
    fields.truncate(random.usize(1..=8));
    fields
}

fn budget() -> (u64, Duration) {
    let Ok(wanted) = std::env::var("FEIQIAN_FUZZ") else { return (DEFAULT_CASES, Duration::MAX) };
    let number = wanted.trim_end_matches('s').parse();
    let number = number.expect("FEIQIAN_FUZZ is a number of cases, or of seconds such as 120s");
    if wanted.ends_with('s') {
        (u64::MAX, Duration::from_secs(number))
    } else {
        (number, Duration::MAX)
    }
}

struct PrintOnPanic<F: Fn() -> String>(F);

impl<F: Fn() -> String> Drop for PrintOnPanic<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.0());
        }
    }
}
