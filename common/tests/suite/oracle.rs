//! The harness that holds every configuration to the brute-force solver.

use fastrand::Rng;
use mlcs_common::{Algorithm, Backend, Error, Find, Lanes, Options, Sequences, Strategy, solve};

pub use crate::brute_force::*;

pub const STRATEGIES: [Option<Strategy>; 6] = [
    None,
    Some(Strategy::Descent),
    Some(Strategy::Levels),
    Some(Strategy::Dominance),
    Some(Strategy::Pair),
    Some(Strategy::Columns),
];

pub fn with(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

/// Each strategy on each backend; the lanes, the first core and `find` turn with `seed`.
pub fn configurations(strategies: &[Option<Strategy>], seed: u64) -> Vec<Options> {
    let mut random = Rng::with_seed(seed);
    let pairs = strategies.iter().flat_map(|&strategy| {
        Backend::supported().into_iter().map(move |backend| (strategy, backend))
    });
    pairs
        .map(|(strategy, backend)| {
            with(|options| {
                (options.strategy, options.backend) = (strategy, Some(backend));
                options.lanes = [None, Some(Lanes::U16), Some(Lanes::U32)][random.usize(..3)];
                options.initial_core = [None, None, Some(1), Some(2)][random.usize(..4)];
                options.find = if random.usize(..5) == 0 { Find::One } else { Find::All };
                options.small_certificate = random.usize(..8) == 0;
            })
        })
        .collect()
}

/// The published algorithms, with small parameters that turn with `seed`.
pub fn published(seed: u64) -> [Options; 5] {
    let mut random = Rng::with_seed(seed);
    let [theta, t, mu, tau, delta] = [(); 5].map(|()| random.usize(1..5));
    let rlp = Algorithm::Rlp { step_length: random.usize(1..20) };
    let algorithms = [
        Algorithm::Best { theta },
        Algorithm::Mini { t, mu, tau, delta },
        Algorithm::Quick,
        rlp,
        Algorithm::Leveled,
    ];
    algorithms
        .map(|algorithm| with(|options| options.strategy = Some(Strategy::Published(algorithm))))
}

/// Holds one run to the expected solutions. A failure prints what it takes to repeat it.
pub fn agree(input: &Sequences, options: &Options, expected: &[String]) {
    let reproducer = || {
        let texts: Vec<_> = (0..input.count()).map(|index| input.text(index)).collect();
        format!("{options:?} on {:.20000}", format!("{texts:?}"))
    };
    let outcome = match solve(input, options) {
        // Only the pair search may refuse, and only if over two sequences are left by the reduction.
        Err(Error::Options(message)) if options.strategy == Some(Strategy::Pair) => {
            let plan = solve(input, &Options::default()).unwrap().stats.plan.unwrap();
            let left = plan.reduced_size;
            assert!(left > 2, "{message}: {}", reproducer());
            return assert_eq!(
                message,
                format!("the pair search takes two sequences, and {left} matter here")
            );
        }
        result => result.unwrap_or_else(|error| panic!("{error}: {}", reproducer())),
    };
    let (found, length): (Vec<String>, _) =
        (outcome.solutions.iter().collect(), expected[0].chars().count());
    let quick = options.strategy == Some(Strategy::Published(Algorithm::Quick));
    let right = match if quick { Find::One } else { options.find } {
        Find::All => found == expected && outcome.count == Some(expected.len().into()),
        Find::One => found.len() == 1 && expected.contains(&found[0]) && outcome.count.is_none(),
    };
    assert!(
        right,
        "{:.500} is not {:.500}: {}",
        format!("{found:?}"),
        format!("{expected:?}"),
        reproducer()
    );
    assert!(outcome.finished && outcome.is_optimal(), "{}", reproducer());
    let bounded = |&(_, lower, upper): &(f64, usize, usize)| lower <= length && length <= upper;
    assert!(
        outcome.stats.bounds.iter().all(bounded),
        "{:?}: {}",
        outcome.stats.bounds,
        reproducer()
    );
}

/// Holds every configuration to the oracle.
pub fn check(sequences: &[String], seed: u64) {
    let (input, expected) = (Sequences::from_strings(sequences).unwrap(), expected(sequences));
    let mut runs = [configurations(&STRATEGIES, seed), published(seed).into()].concat();
    // The pair tables of mini-MLCS grow with the square of the length.
    if sequences.iter().any(|sequence| sequence.len() > 5000) {
        runs.retain(|options| {
            !matches!(options.strategy, Some(Strategy::Published(Algorithm::Mini { .. })))
        });
    }
    // The columns of long unrelated sequences take many passes.
    if sequences.iter().any(|sequence| (100..5000).contains(&sequence.len())) && sequences.len() > 3
    {
        runs.retain(|options| options.strategy != Some(Strategy::Columns));
    }
    runs.iter().for_each(|options| agree(&input, options, &expected));
    if let Some(tiny) = mlcs_common::solve_tiny(&input, &Options::default()) {
        assert_eq!(
            (Vec::from_iter(&tiny.solutions), tiny.count),
            (expected.clone(), Some(expected.len().into())),
            "{sequences:?}"
        );
    }

    // A core that starts too small leaves the most for the certificate to get wrong.
    let narrow = with(|options| {
        (options.strategy, options.initial_core) = (Some(Strategy::Descent), Some(1))
    });
    let certificate = solve(&input, &narrow).unwrap().certificate;
    let subset: Vec<_> = certificate.into_iter().map(|index| sequences[index].clone()).collect();
    assert_eq!(
        self::expected(&subset)[0].chars().count(),
        expected[0].chars().count(),
        "{sequences:?}"
    );
}

/// `MLCS_SEEDS=20` runs twenty times as many cases.
pub fn seeds(count: u64) -> impl Iterator<Item = (u64, Rng)> {
    let factor = std::env::var("MLCS_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    (0..count * factor).map(|seed| (seed, Rng::with_seed(seed)))
}
