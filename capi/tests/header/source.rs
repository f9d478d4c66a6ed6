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
        let (name, result) = (&call.sig.ident, text(&call.sig.output));
        let arguments: String = call.sig.inputs.iter().map(one_by_one).collect();
        let docs =
            [call.attrs.iter().map(text).collect(), format!("/// `{name}` in single precision.\n")];
        for ((suffix, real), doc) in PRECISIONS.into_iter().zip(docs) {
            // `text` puts a space between any two tokens.
            let arguments =
                arguments.replace("_of < T >", suffix).replace(" T ", &format!(" {real} "));
            self.rust += &format!(
                "{doc} #[unsafe(no_mangle)] extern \"C\" fn {name}{suffix}({arguments}) {result} {{}}"
            );
        }
        self.paragraphs.push(PRECISIONS.map(|(suffix, _)| format!("{name}{suffix}")).into());
    }
}

/// An argument, or both of a pointer and its length, with a comma after each.
fn one_by_one(argument: &FnArg) -> String {
    let FnArg::Typed(argument) = argument else { panic!("an export has no `self`") };
    let (Pat::Tuple(names), Type::Tuple(types)) = (&*argument.pat, &*argument.ty) else {
        return text(argument) + " , ";
    };
    let pair = names.elems.iter().zip(&types.elems);
    pair.map(|(name, of)| text(name) + " : " + &text(of) + " , ").collect()
}

fn text(syntax: &impl ToTokens) -> String {
    syntax.to_token_stream().to_string()
}
