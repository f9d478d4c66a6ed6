//! Generates `include/nmfvar.h`, and fails if the committed header differs.
//!
//! `source` reads the crate, cbindgen writes each declaration, `layout` tidies it, and `topics`
//! says where it goes.

mod constants;
mod layout;
mod source;
mod topics;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use cbindgen::{Builder, Config};

use source::Expanded;
use topics::{Part, TOPICS};

const OPENING: &str = "\
#ifndef NMFVAR_H
#define NMFVAR_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern \"C\" {
#endif
";

const CLOSING: &str = "
#ifdef __cplusplus
} /* extern \"C\" */
#endif

#endif /* NMFVAR_H */
";

fn capi() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// Has cbindgen write the C for each declaration of `rust`, by its name. It writes all constants,
/// then all types, then all functions, with a blank line between any two.
fn declarations(rust: &str) -> BTreeMap<String, String> {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("expanded.rs");
    fs::write(&path, rust).unwrap();
    let config = Config::from_file(capi().join("cbindgen.toml")).unwrap();
    let mut written = Vec::new();
    Builder::new().with_config(config).with_src(path).generate().unwrap().write(&mut written);
    let each = str::from_utf8(&written).unwrap().trim().split("\n\n");
    each.map(|text| (name_of(text), layout::tidy(&name_of(text), text))).collect()
}

/// What a C declaration declares. Its last line says so.
fn name_of(declaration: &str) -> String {
    let line = declaration.lines().last().unwrap().replace("(*", "");
    let mut words = line.split(['(', ')', ';']).next().unwrap().split([' ', '*']);
    if line.starts_with("#define") { words.nth(1) } else { words.next_back() }.unwrap().into()
}

/// Takes the declarations of one file out of `unplaced`, in the file's order.
fn place(file: &Expanded, unplaced: &mut BTreeMap<String, String>) -> String {
    let mut text = String::new();
    for paragraph in &file.paragraphs {
        text += "\n";
        for name in paragraph {
            // cbindgen ignores modules, and silently keeps one of two types that share a name.
            let declaration = unplaced.remove(name);
            text += &declaration.unwrap_or_else(|| panic!("{name} is declared twice, or unused"));
        }
    }
    text
}

fn generate() -> String {
    let read = |path: &Path| fs::read_to_string(path).unwrap();
    let sources: BTreeMap<_, _> = files_under(&capi().join("src"))
        .into_iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .map(|path| (path.clone(), source::expand(&read(&path))))
        .collect();
    let mut unplaced = declarations(&sources.values().map(|file| &*file.rust).collect::<String>());

    let mut header = read(&capi().join("header/00_introduction.h"));
    header += &(layout::contents(TOPICS.iter().map(|&(title, _)| title)) + OPENING);
    for (number, (title, parts)) in (1..).zip(TOPICS) {
        header += &layout::heading(number, title);
        for part in *parts {
            header += &match part {
                Part::Rust(path) => place(&sources[&capi().join("src").join(path)], &mut unplaced),
                Part::Macros(path) => format!("\n{}", read(&capi().join("header").join(path))),
                Part::Generated(text) => text(),
            };
        }
    }
    assert!(unplaced.is_empty(), "topics.rs has no place for {:?}", unplaced.keys());
    header + CLOSING
}

#[test]
fn the_committed_header_is_current() {
    let (path, header) = (capi().join("../include/nmfvar.h"), generate());
    if env::var_os("NMFVAR_WRITE_HEADER").is_some() {
        fs::write(&path, &header).unwrap();
    }
    assert!(header.is_ascii(), "some C compilers refuse a header that is not ASCII");
    assert!(fs::read_to_string(path).unwrap() == header, "stale header: run `make header`");
}
