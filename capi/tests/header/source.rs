//! One file of the crate as cbindgen must see it: its exports only, with every twin spelled out.

use quote::ToTokens;
use syn::{File, FnArg, Item, ItemFn, Pat, Type, Visibility};

/// Each precision's suffix and type.
const PRECISIONS: [(&str, &str); 2] = [("", "f64"), ("_f32", "f32")];

#[derive(Default)]
pub struct Expanded {
    /// The declarations.
    pub rust: String,
    /// Their C names in order, in groups that no blank line should part.
    pub paragraphs: Vec<Vec<String>>,
}

pub fn expand(source: &str) -> Expanded {
    let mut file = Expanded::default();
    let public = |visibility: &Visibility| matches!(visibility, Visibility::Public(_));
    let mut after_constant = false;
    for item in syn::parse_file(source).unwrap().items {
        match &item {
            Item::Const(constant) if public(&constant.vis) => {
                let earlier = if after_constant { file.paragraphs.pop().unwrap() } else { vec![] };
                file.add(&text(&item), [earlier, vec![text(&constant.ident)]].concat());
            }
            Item::Struct(structure) if public(&structure.vis) => {
                file.add_struct(&text(&structure.ident), &text(&item));
            }
            Item::Type(alias) if public(&alias.vis) => {
                file.add(&text(&item), vec![text(&alias.ident)])
            }
            Item::Fn(call) if public(&call.vis) => {
                file.add(&text(&item), vec![text(&call.sig.ident)])
            }
            Item::Macro(twins) if twins.mac.path.is_ident("twins") => {
                for call in twins.mac.parse_body::<File>().unwrap().items {
                    let Item::Fn(call) = call else { panic!("twins! takes only functions") };
                    file.add_twins(&call);
                }
            }
            _ => {}
        }
        after_constant = matches!(item, Item::Const(constant) if public(&constant.vis));
    }
    file
}

impl Expanded {
    fn add(&mut self, rust: &str, names: Vec<String>) {
        self.rust += rust;
        self.paragraphs.push(names);
    }

    /// cbindgen calls `nmfvar_model_of<f32>` `nmfvar_model_of_f32`; a typedef gives its short name.
    fn add_struct(&mut self, name: &str, rust: &str) {
        let Some(stem) = name.strip_suffix("_of") else { return self.add(rust, vec![name.into()]) };
        self.rust += rust;
        for (suffix, real) in PRECISIONS {
            let alias = format!("pub type {stem}{suffix} = {name}<{real}>;");
            self.add(&alias, vec![format!("{name}_{real}"), format!("{stem}{suffix}")]);
        }
    }

    /// The two signatures that `twins!` exports.
    fn add_twins(&mut self, call: &ItemFn) {
        let name = &call.sig.ident;
        let result = if text(&call.sig.output) == "-> Size" { "usize" } else { "nmfvar_status" };
        let arguments: String = call.sig.inputs.iter().map(as_c_passes).collect();
        let docs =
            [call.attrs.iter().map(text).collect(), format!("/// `{name}` in single precision.\n")];
        for ((suffix, real), doc) in PRECISIONS.into_iter().zip(docs) {
            // `text` puts a space between any two tokens.
            let arguments =
                arguments.replace("_of < T >", suffix).replace(" T ", &format!(" {real} "));
            let signature = format!("fn {name}{suffix}({arguments}) -> {result}");
            self.rust += &format!("{doc} #[unsafe(no_mangle)] extern \"C\" {signature} {{}}");
        }
        self.paragraphs.push(PRECISIONS.map(|(suffix, _)| format!("{name}{suffix}")).into());
    }
}

/// What C passes for an argument, with a comma after each parameter. This follows the table in
/// `src/twins.rs`; the C tests, which call every export through the header, hold the two together.
fn as_c_passes(argument: &FnArg) -> String {
    let FnArg::Typed(argument) = argument else { panic!("an export has no `self`") };
    let mut names: Vec<String> = match &*argument.pat {
        Pat::Tuple(names) => names.elems.iter().map(text).collect(),
        name => vec![text(name)],
    };
    let to = |structure: &str| format!("* const nmfvar_{structure}");
    let written = text(&argument.ty);
    let optional = written.strip_prefix("Option < ").and_then(|of| of.strip_suffix(" >"));
    let types = match (&*argument.ty, optional.unwrap_or(&written)) {
        (Type::Tuple(types), _) => types.elems.iter().map(text).collect(),
        (_, "Model < T >") => vec![to("model_of < T >")],
        (_, "AutoModel < T >") => vec![to("auto_model_of < T >")],
        (_, "Series < T >") => vec![to("series_of < T >")],
        (_, "History < T >") => vec![to("series_of < T >"), to("context_of < T >")],
        (_, "Options") => vec![to("options")],
        (_, "Settings < n_vars >") => vec![to("options"), to("extras_of < T >")],
        (_, "Position") => vec!["* mut nmfvar_report".into()],
        (_, "& mut Buffers") => return String::new(),
        (_, "& str") => vec!["* const c_char".into()],
        (_, out) if out.starts_with("Out < ") => vec![format!("* mut {}", &out[6..out.len() - 2])],
        (_, array) if array.starts_with('&') => {
            let (pointer, length) = pointer_and_length(array);
            names.push(format!("{}_{length}", names[0]));
            vec![pointer, "usize".into()]
        }
        _ => vec![written.clone()],
    };
    assert_eq!(names.len(), types.len(), "{written} has another number of parameters");
    names.iter().zip(types).map(|(name, of)| format!("{name} : {of} , ")).collect()
}

/// The pointer to an array or a stream, and the ending of its length's name.
fn pointer_and_length(array: &str) -> (String, &'static str) {
    let (access, of) = array.strip_prefix("& mut").map_or(("const", array), |of| ("mut", of));
    let (element, length) = match of.trim_matches(['&', ' ', '[', ']']) {
        "u8" | "Stream < T >" => ("c_void", "bytes"),
        "Char" => ("c_char", "bytes"),
        element => (element, "len"),
    };
    (format!("* {access} {element}"), length)
}

fn text(syntax: &impl ToTokens) -> String {
    syntax.to_token_stream().to_string()
}
