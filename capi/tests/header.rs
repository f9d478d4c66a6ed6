//! Generates `include/nmfvar.h`, and fails if the committed header differs.

use std::collections::HashSet;
use std::fmt::Write;
use std::{env, fs, path::Path};

use nmfvar::{ErrorKind, limits};

/// `NanValue` becomes `NAN_VALUE`.
fn screaming(kind: ErrorKind) -> String {
    let name = format!("{kind:?}");
    let words = name.char_indices().flat_map(|(at, letter)| {
        (at > 0 && letter.is_uppercase()).then_some('_').into_iter().chain(letter.to_uppercase())
    });
    words.collect()
}

/// The constants whose one definition is in the core.
fn core_constants() -> String {
    let mut text = format!("\n#define NMFVAR_VERSION \"{}\"\n", env!("CARGO_PKG_VERSION"));
    text +=
        "\n/* Past these limits a call is refused at once. INPUTS is P * D plus covariates. */\n";
    for (name, limit) in [
        ("VARS", limits::MAX_VARS),
        ("LAGS", limits::MAX_LAGS),
        ("RANK", limits::MAX_RANK),
        ("INPUTS", limits::MAX_INPUTS),
        ("TIMES", limits::MAX_TIMES),
    ] {
        writeln!(text, "#define NMFVAR_MAX_{name} {limit}").unwrap();
    }
    text += "\n/* Why a call was refused. */\n";
    for kind in (0..256).filter_map(ErrorKind::from_code) {
        let message = kind.message().to_str().unwrap();
        let (name, code) = (screaming(kind), kind as i32);
        writeln!(text, "\n/** {message} */\n#define NMFVAR_ERROR_{name} {code}").unwrap();
    }
    text + "\n/** In `error_time` or `error_var`: the refusal has no such position. */\n\
            #define NMFVAR_NO_POSITION SIZE_MAX\n"
}

/// The first file of `capi/header` opens the header; the others hold macros.
fn generate(capi: &Path) -> String {
    let mut parts: Vec<_> =
        fs::read_dir(capi.join("header")).unwrap().map(|entry| entry.unwrap().path()).collect();
    parts.sort();
    let parts: Vec<String> = parts.iter().map(|path| fs::read_to_string(path).unwrap()).collect();

    let mut config = cbindgen::Config::from_file(capi.join("cbindgen.toml")).unwrap();
    config.header = Some(parts[0].trim_end().into());
    config.after_includes = Some(core_constants() + "\n" + parts[1..].join("\n").trim_end());
    let builder = cbindgen::Builder::new().with_config(config).with_src(capi.join("src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    String::from_utf8(header).unwrap()
}

/// cbindgen ignores modules, and silently keeps one of two types that share a name.
#[test]
fn no_two_types_share_a_name() {
    let (mut folders, mut names) =
        (vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src")], HashSet::new());
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
                continue;
            }
            for line in fs::read_to_string(path).unwrap().lines() {
                let declared = line.strip_prefix("pub struct ").or(line.strip_prefix("pub type "));
                if let Some(name) = declared.and_then(|rest| rest.split([' ', '<']).next()) {
                    assert!(names.insert(name.to_owned()), "{name} is declared twice");
                }
            }
        }
    }
    assert!(names.contains("nmfvar_options"));
}

#[test]
fn the_committed_header_is_current() {
    let capi = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (path, header) = (capi.join("../include/nmfvar.h"), generate(capi));
    if env::var_os("NMFVAR_WRITE_HEADER").is_some() {
        fs::write(&path, &header).unwrap();
    }
    assert!(header.is_ascii(), "some C compilers refuse a header that is not ASCII");
    assert!(fs::read_to_string(path).unwrap() == header, "stale header: run `make header`");
}
