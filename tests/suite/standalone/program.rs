//! Compiles emitted forecasters into one program, and holds its answers to the expected ones.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use nmfvar::saved::Width;

use crate::common::largest;

pub const OK: u8 = 0;
pub const BAD_ARGUMENT: u8 = 1;
pub const BAD_SAMPLE: u8 = 2;
pub const BAD_COVARIATE: u8 = 3;
pub const NOT_READY: u8 = 4;
pub const OVERFLOW: u8 = 5;

pub const WARNINGS: &str = "-Wall -Wextra -pedantic -Werror -Wconversion -Wdouble-promotion -Wshadow \
    -Wcast-qual -Wundef";
const SANITIZERS: &str =
    "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all";

/// One forecaster, the commands of `driver.h` that it gets, and the answer to each.
pub struct Trial {
    pub name: String,
    pub source: String,
    pub width: Width,
    /// How far an output may be from the expected one, as a share of the largest in its answer.
    pub tolerance: f64,
    commands: Vec<(String, u8, Vec<f64>)>,
}

impl Trial {
    pub fn new(name: &str, source: String, width: Width, tolerance: f64) -> Self {
        Self { name: name.into(), source, width, tolerance, commands: vec![] }
    }

    /// Adds a command, whose arguments are the `parts` one after the other.
    pub fn expect(&mut self, letter: char, parts: &[&[f64]], status: u8, outputs: &[f64]) {
        let arguments =
            parts.concat().iter().map(|value| format!(" {value:e}")).collect::<String>();
        self.commands.push((format!("{letter}{arguments}"), status, outputs.to_vec()));
    }

    fn judge<'a>(&self, answers: &mut impl Iterator<Item = &'a str>) {
        for (at, (command, status, expected)) in self.commands.iter().enumerate() {
            let mut found = answers.next().unwrap().split(' ').map(|word| word.parse().unwrap());
            let place = format!("{}, command {at}: {command:.200}", self.name);
            assert_eq!(found.next(), Some(f64::from(*status)), "{place}");
            let found: Vec<f64> = found.collect();
            match *status {
                OK => {
                    assert_eq!(found.len(), expected.len(), "{place}");
                    let gap = largest(found.iter().zip(expected).map(|(a, b)| a - b));
                    let size = largest(expected.iter().copied());
                    assert!(gap <= self.tolerance * size, "{place}\n{found:?}\n{expected:?}");
                }
                OVERFLOW => assert!(found.iter().all(|value| value.is_nan()), "{place}"),
                _ => assert!(found.iter().all(|&value| value == 0.0), "{place}: it wrote"),
            }
        }
    }
}

/// An empty folder for one test.
pub fn folder(test: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("standalone").join(test);
    _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

pub fn cc() -> String {
    std::env::var("CC").unwrap_or("cc".into())
}

/// Runs a command line of the tests' own in `folder`. If its program is not installed it says so,
/// past the test runner's capture.
pub fn attempt(folder: &Path, line: &str) -> Option<Output> {
    let mut words = line.split_whitespace();
    let program = words.next().unwrap();
    let output = Command::new(program).args(words).current_dir(folder).output();
    if output.is_err() {
        let notice =
            format!("SKIPPED a standalone forecaster's test: {program} is not installed\n");
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
    }
    output.ok()
}

/// [`attempt`], which must succeed without a warning. Returns whether it ran.
pub fn succeed(folder: &Path, line: &str) -> bool {
    attempt(folder, line).is_some_and(|Output { status, stderr, .. }| {
        assert!(
            status.success() && stderr.is_empty(),
            "{line}\n{}",
            String::from_utf8_lossy(&stderr)
        );
        true
    })
}

fn has_sanitizers(folder: &Path) -> bool {
    std::fs::write(folder.join("empty.c"), "int main(void) { return 0; }\n").unwrap();
    let built = attempt(folder, &format!("{} {SANITIZERS} empty.c -o empty", cc()));
    built.is_some_and(|built| built.status.success())
        && Command::new(folder.join("empty")).status().unwrap().success()
}

/// Puts every forecaster in one file and their driver in another, and runs them as the host's compiler
/// and as tcc build them. A share of them also goes through the compilers whose code cannot run here.
pub fn run(test: &str, trials: &[Trial]) {
    let folder = &folder(test);
    let write = |file: &str, text: &str| std::fs::write(folder.join(file), text).unwrap();
    let include = |trial: &Trial| format!("#include \"{}.c\"\n", trial.name);
    let (mut driver, mut calls, mut input) = (String::new(), String::new(), String::new());
    for trial @ Trial { name, source, commands, .. } in trials {
        write(&format!("{name}.c"), source);
        let defines = |call| u8::from(source.contains(&format!("{name}_{call}(")));
        write!(
            driver,
            "#define {name}_DECLARATIONS_ONLY\n{}#define NAME(suffix) {name}_##suffix\n\
             #define AUTOMATIC {}\n#define RESUMES {}\n#include \"driver.h\"\n",
            include(trial),
            defines("intervals"),
            defines("resume"),
        )
        .unwrap();
        writeln!(calls, "    {name}_drive();").unwrap();
        commands.iter().for_each(|(command, ..)| writeln!(input, "{command}").unwrap());
        input += ".\n";
    }
    write("driver.h", include_str!("driver.h"));
    write("driver.c", &format!("{driver}int main(void) {{\n{calls}    return 0;\n}}\n"));
    write("models.c", &trials.iter().map(include).collect::<String>());
    write("input", &input);

    let sanitizers = if has_sanitizers(folder) { SANITIZERS } else { "" };
    assert!(succeed(folder, &format!("{} -std=c99 {WARNINGS} {sanitizers} -c models.c", cc())));
    assert!(succeed(folder, &format!("{} -std=c99 -c driver.c", cc())));
    assert!(succeed(folder, &format!("{} {sanitizers} driver.o models.o -o by_cc", cc())));
    judge(folder, "by_cc", trials);
    if succeed(folder, "tcc -Wall -Werror driver.c models.c -o by_tcc") {
        judge(folder, "by_tcc", trials);
    }

    // Some warnings come only from the optimiser, which is too slow for them all.
    write("some.c", &trials.iter().step_by(5).map(include).collect::<String>());
    succeed(folder, &format!("{} -std=c99 -O2 {WARNINGS} -c some.c", cc()));
    succeed(folder, &format!("c++ -x c++ -std=c++11 {WARNINGS} -fsyntax-only models.c"));
    let singles = trials.iter().filter(|trial| trial.width == Width::F32);
    write("singles.c", &singles.map(include).collect::<String>());
    for language in ["-std=c99", "-x c++ -std=c++11"] {
        let line =
            format!("avr-gcc -mmcu=atmega328p {language} {WARNINGS} -fsyntax-only singles.c");
        succeed(folder, &line);
    }
}

fn judge(folder: &Path, program: &str, trials: &[Trial]) {
    let input = std::fs::File::open(folder.join("input")).unwrap();
    let output = Command::new(folder.join(program)).stdin(input).output().unwrap();
    assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    let mut answers = text.lines();
    trials.iter().for_each(|trial| trial.judge(&mut answers));
    assert_eq!(answers.next(), None);
}

/// A value from `low` to `high` that both precisions hold exactly.
pub fn between(rng: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    f64::from((low + (high - low) * rng.f64()) as f32)
}

/// So many of them, each of which is zero with probability `1 − density`.
pub fn values(rng: &mut fastrand::Rng, count: usize, range: [f64; 2], density: f64) -> Vec<f64> {
    let mut value = |_| if rng.f64() < density { between(rng, range[0], range[1]) } else { 0.0 };
    (0..count).map(&mut value).collect()
}
