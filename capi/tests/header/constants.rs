//! The constants whose one definition is in the core.

use std::fmt::Write;

use nmfvar::{ErrorKind, limits};

use crate::layout::wrap;

/// `NanValue` becomes `NAN_VALUE`.
fn screaming(kind: ErrorKind) -> String {
    let name = format!("{kind:?}");
    let words = name.char_indices().flat_map(|(at, letter)| {
        (at > 0 && letter.is_uppercase()).then_some('_').into_iter().chain(letter.to_uppercase())
    });
    words.collect()
}

pub fn statuses() -> String {
    let mut text = String::from("\n");
    for kind in (0..256).filter_map(ErrorKind::from_code) {
        let comment = format!("/** {} */", kind.message().to_str().unwrap());
        let (comment, name) = (wrap(comment.split(' '), " * "), screaming(kind));
        writeln!(
            text,
            "{}\n#define NMFVAR_ERROR_{name} {}",
            comment.replace("* */", "*/"),
            kind as i32
        )
        .unwrap();
    }
    text + "\n/** In `error_time` or `error_var`: the refusal has no such position. */\n\
            #define NMFVAR_NO_POSITION SIZE_MAX\n"
}

pub fn limits_and_version() -> String {
    let mut text = String::from(
        "\n/* Past these limits a call is refused at once. INPUTS is P * D plus covariates. */\n",
    );
    for (name, limit) in [
        ("VARS", limits::MAX_VARS),
        ("LAGS", limits::MAX_LAGS),
        ("RANK", limits::MAX_RANK),
        ("INPUTS", limits::MAX_INPUTS),
        ("TIMES", limits::MAX_TIMES),
    ] {
        writeln!(text, "#define NMFVAR_MAX_{name} {limit}").unwrap();
    }
    text + &format!("\n#define NMFVAR_VERSION \"{}\"\n", env!("CARGO_PKG_VERSION"))
}
