//! The source depends one way: no layer reaches upward, and the files of `codec` and of `array` form no circle.
//!
//! A file depends on the file that defines each item that it imports or names. A re-export only passes a
//! name on, and tests may use anything.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Any layer may use these, and they use only each other.
const BASE: [&str; 5] = ["error", "extent", "feature", "value", "wire"];
/// The other layers, each with those that it may use.
const LAYERS: [(&str, &[&str]); 6] = [
    ("codec", &[]),
    ("array", &["codec"]),
    ("storage", &[]),
    ("store", &["array", "storage"]),
    ("collections", &["array", "store"]),
    ("interop", &["array", "store"]),
];

/// The segments of a path. A module's start from the crate's root.
type Name = Vec<String>;
/// For each file, the files that it depends on.
type Graph = BTreeMap<String, BTreeSet<String>>;

#[derive(Default)]
struct Module {
    file: String,
    /// What each `use` brings in, by its local name, and the modules that are used whole.
    imports: BTreeMap<String, Name>,
    globs: Vec<Name>,
    /// The paths that it depends on.
    mentions: Vec<Name>,
}

#[derive(Default)]
struct Crate(BTreeMap<Name, Module>);

/// Words, `::` and single marks, without comments and literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let past =
        |text: &str, from: usize, end: &str| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let (len, is_code) = match first {
            '/' if text.starts_with("//") => (past(text, 2, "\n"), false),
            'r' if text.starts_with("r#\"") => (past(text, 3, "\"#"), false),
            'r' if text.starts_with("r\"") => (past(text, 2, "\""), false),
            '"' => {
                let mut escaped = false;
                let closes = |c: char| {
                    let closes = !escaped && c == '"';
                    escaped = !escaped && c == '\\';
                    closes
                };
                (text[1..].find(closes).map_or(text.len(), |at| at + 2), false)
            }
            '\'' if text.starts_with("'\\") => (past(text, 3, "'"), false),
            '\'' if text.chars().nth(2) == Some('\'') => (past(text, 1, "'"), false),
            ':' if text.starts_with("::") => (2, true),
            _ if is_word(first) => (text.find(|c| !is_word(c)).unwrap_or(text.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(is_code.then(|| &text[..len]));
        text = &text[len..];
    }
    tokens
}

/// Each path of a `use` tree, with its local name.
fn expand(tree: &[&str]) -> Vec<(String, Name)> {
    let (mut found, mut path, mut prefixes) = (Vec::new(), Name::new(), vec![Name::new()]);
    for (at, &token) in tree.iter().enumerate() {
        match token {
            "{" => prefixes.push(path.clone()),
            "}" => drop(prefixes.pop()),
            "," => path.clone_from(&prefixes[prefixes.len() - 1]),
            "::" | "as" => {}
            _ if at > 0 && tree[at - 1] == "as" => found.push((token.to_string(), path.clone())),
            _ => {
                path.extend((token != "self" || path.is_empty()).then(|| token.to_string()));
                if !matches!(tree.get(at + 1), Some(&("::" | "as"))) {
                    found.push((path[path.len() - 1].clone(), path.clone()));
                }
            }
        }
    }
    found
}

/// Where the braces close that `tokens` start with.
fn closing(tokens: &[&str]) -> usize {
    let mut depth = 0;
    let closes = |token: &&str| {
        depth += i32::from(*token == "{") - i32::from(*token == "}");
        depth == 0
    };
    tokens.iter().position(closes).expect("braces are balanced")
}

impl Crate {
    fn of_library() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let (mut source, mut folders) = (Self::default(), vec![root.clone()]);
        while let Some(folder) = folders.pop() {
            for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                let file = path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
                if path.is_dir() {
                    folders.extend((file != "bin").then_some(path));
                } else if file.ends_with(".rs") && !file.ends_with("tests.rs") {
                    source.add(&file, &std::fs::read_to_string(path).unwrap());
                }
            }
        }
        source
    }

    fn add(&mut self, file: &str, text: &str) {
        let name = file.trim_end_matches(".rs").split('/').filter(|part| !["mod", "lib"].contains(part));
        self.add_module(file, name.map(String::from).collect(), &tokens(text));
    }

    fn add_module(&mut self, file: &str, name: Name, tokens: &[&str]) {
        let mut module = Module { file: file.into(), ..Module::default() };
        let mut at = 0;
        while at < tokens.len() {
            let (before, rest) = tokens.split_at(at);
            at += match rest {
                ["mod", inner, "{", ..] => {
                    let end = 2 + closing(&rest[2..]);
                    if *inner != "tests" {
                        self.add_module(file, [&name[..], &[inner.to_string()]].concat(), &rest[3..end]);
                    }
                    end
                }
                ["use", next, ..] if *next != "<" => {
                    let end = rest.iter().position(|&token| token == ";").unwrap();
                    let is_reexport = matches!(before.last(), Some(&("pub" | ")")));
                    for (local, mut path) in expand(&rest[1..end]) {
                        module.mentions.extend((!is_reexport).then(|| path.clone()));
                        if local == "*" {
                            path.pop();
                            module.globs.push(path);
                        } else if path != [local.clone()] {
                            module.imports.insert(local, path);
                        }
                    }
                    end
                }
                _ if matches!(before.last(), Some(&("." | "::" | "fn"))) => 1,
                _ => {
                    let segments = 1 + rest[1..].iter().step_by(2).take_while(|&&token| token == "::").count();
                    module.mentions.push(rest.iter().step_by(2).take(segments).map(|s| s.to_string()).collect());
                    1
                }
            };
        }
        self.0.insert(name, module);
    }

    /// The module that `path` leads to from module `from`, and whether it names an item there.
    fn resolve(&self, from: &[String], path: &[String]) -> (Name, bool) {
        let Some((first, rest)) = path.split_first() else { return (from.to_vec(), false) };
        let child = [from, std::slice::from_ref(first)].concat();
        let module = &self.0[from];
        match first.as_str() {
            "crate" => self.resolve(&[], rest),
            "super" => self.resolve(&from[..from.len().saturating_sub(1)], rest),
            "self" => self.resolve(from, rest),
            // A function may have the name of the module that it is re-exported from.
            _ if self.0.contains_key(&child) && !(rest.is_empty() && module.imports.contains_key(first)) => {
                self.resolve(&child, rest)
            }
            // An item of another crate may have that crate's name, as in `use memchr::memchr`.
            _ if module.imports.get(first).is_some_and(|import| import[0] == *first)
                && !self.0.contains_key(&child) =>
            {
                (from.to_vec(), true)
            }
            _ if module.imports.contains_key(first) => self.resolve(from, &[&module.imports[first], rest].concat()),
            _ => {
                let is_child = |name: &String| self.0.contains_key(&[from, std::slice::from_ref(name)].concat());
                let ours = module
                    .globs
                    .iter()
                    .filter(|glob| ["crate", "super"].contains(&glob[0].as_str()) || is_child(&glob[0]));
                let mut globbed = ours.map(|glob| self.resolve(from, glob).0);
                let holder = globbed.find(|name| name != from && self.0[name].imports.contains_key(first));
                holder.map_or((from.to_vec(), true), |name| self.resolve(&name, path))
            }
        }
    }

    fn graph(&self) -> Graph {
        let mut graph = Graph::new();
        for (name, module) in &self.0 {
            let items = module.mentions.iter().map(|path| self.resolve(name, path)).filter(|(_, is_item)| *is_item);
            let files = items.map(|(name, _)| self.0[&name].file.clone()).filter(|file| *file != module.file);
            graph.entry(module.file.clone()).or_default().extend(files);
        }
        graph
    }
}

/// The files of `folder` that lie on a circle of its files, or between two.
fn tangled(mut graph: Graph, folder: &str) -> Graph {
    graph.retain(|file, _| file.starts_with(folder));
    assert!(!graph.is_empty(), "there is no file in {folder}");
    loop {
        let files: BTreeSet<String> = graph.keys().cloned().collect();
        graph.values_mut().for_each(|used| used.retain(|file| files.contains(file)));
        let needed: BTreeSet<String> = graph.values().flatten().cloned().collect();
        graph.retain(|file, used| !used.is_empty() && needed.contains(file));
        if graph.len() == files.len() {
            return graph;
        }
    }
}

fn upward(graph: &Graph) -> Vec<String> {
    let layer = |file: &str| file.split(['/', '.']).next().unwrap().to_string();
    let mut found = Vec::new();
    for (file, used) in graph.iter().filter(|(file, _)| *file != "lib.rs") {
        let own = layer(file);
        let below = LAYERS.iter().find(|(name, _)| *name == own).map(|(_, below)| *below);
        assert!(below.is_some() || BASE.contains(&own.as_str()), "{own} needs a place among the layers");
        let is_allowed = |other: &str| other == own || BASE.contains(&other) || below.unwrap_or(&[]).contains(&other);
        found.extend(used.iter().filter(|used| !is_allowed(&layer(used))).map(|used| format!("{file} uses {used}")));
    }
    found
}

#[test]
fn no_layer_reaches_upward() {
    assert_eq!(upward(&Crate::of_library().graph()), [""; 0]);
}

#[test]
fn the_files_of_the_codec_form_no_circle() {
    assert_eq!(tangled(Crate::of_library().graph(), "codec/"), Graph::new());
}

#[test]
fn the_files_of_the_array_form_no_circle() {
    assert_eq!(tangled(Crate::of_library().graph(), "array/"), Graph::new());
}

#[test]
fn circles_and_upward_uses_are_found_through_reexports() {
    let mut source = Crate::default();
    source.add("lib.rs", "pub use array::api::*;");
    source.add("array/mod.rs", "mod typed; pub mod api { pub use super::typed::Array; }");
    source.add("array/typed.rs", "pub struct Array;");
    source.add("codec/mod.rs", "mod a; mod b; mod c; pub(crate) use a::{A as Renamed}; pub use c::C;");
    source.add("codec/a.rs", "use super::{b, C}; pub struct A; fn f() { b::g('\"') }");
    source.add("codec/b.rs", "pub fn g() -> crate::codec::Renamed { crate::Array }");
    source.add("codec/c.rs", "// super::a::A\nconst C: &str = \"super::a::A\"; mod tests { use crate::codec::a::A; }");
    assert_eq!(upward(&source.graph()), ["codec/b.rs uses array/typed.rs"]);
    assert!(tangled(source.graph(), "codec/").keys().eq(["codec/a.rs", "codec/b.rs"]));
}
