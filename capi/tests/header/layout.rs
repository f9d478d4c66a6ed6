//! How the header looks: headings, compact comments and wrapped lines.

const WIDTH: usize = 100;

pub fn contents<'a>(titles: impl Iterator<Item = &'a str>) -> String {
    let lines = (1..).zip(titles).map(|(number, title)| format!("\n * {number:3}. {title}"));
    format!("\n/* Contents{}\n */\n\n", lines.collect::<String>())
}

pub fn heading(number: usize, title: &str) -> String {
    format!("\n/* {:=<1$} */\n", format!("==== {number}. {title} "), WIDTH - 6)
}

/// Joins `pieces` with spaces into lines that fit, of which the later ones start with `indent`.
pub fn wrap<'a>(mut pieces: impl Iterator<Item = &'a str>, indent: &str) -> String {
    let mut lines = vec![pieces.next().unwrap().to_owned()];
    for piece in pieces {
        let line = lines.last_mut().unwrap();
        if line.len() + 1 + piece.len() <= WIDTH {
            *line += &format!(" {piece}");
        } else {
            lines.push(format!("{indent}{piece}"));
        }
    }
    lines.join("\n")
}

/// One declaration from cbindgen, which gives a line to each `/**` and `*/`, and to each prototype.
pub fn tidy(name: &str, declaration: &str) -> String {
    // A struct in floats follows the one in doubles, whose comments serve both.
    if let Some(stem) = name.strip_suffix("_of_f32") {
        let code = declaration.lines().filter(|line| !line.trim().starts_with(['/', '*']));
        let code: Vec<_> = code.collect();
        return format!("/** `{stem}` in single precision. */\n{}\n", code.join("\n"));
    }
    let mut lines: Vec<String> = Vec::new();
    for line in declaration.lines() {
        match (lines.last_mut(), line.trim()) {
            (Some(last), first) if last.trim() == "/**" => *last += &first[1..],
            (Some(last), "*/") if last.len() + 3 <= WIDTH => *last += " */",
            _ if line.ends_with(");") && !line.starts_with([' ', '#']) => {
                let indent = " ".repeat(line.find('(').unwrap() + 1);
                lines.push(wrap(line.split_inclusive(',').map(str::trim), &indent));
            }
            _ => lines.push(line.into()),
        }
    }
    lines.join("\n") + "\n"
}
