//! The layout that docs/architecture.md gives: the order of the library's layers, imports that run one way
//! in every crate, and a name of its own for each type.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::visit::{self, Visit};
use syn::{Attribute, Item, ItemMod, ItemUse, UseTree, Visibility};

/// The names that lead from a crate's root to a module, or the segments of a path.
type ModulePath = Vec<String>;

#[derive(Default)]
struct Module {
    /// The modules that it declares in files of their own, tests aside.
    children: ModulePath,
    /// What each imported name stands for.
    aliases: BTreeMap<String, ModulePath>,
    /// The paths that its code depends on. Passing a name on with `pub use` is no dependence.
    paths: Vec<ModulePath>,
    /// The types and traits that it defines.
    types: Vec<String>,
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        let condition = attribute.meta.require_list().map(|list| list.tokens.to_string());
        attribute.path().is_ident("cfg")
            && condition.is_ok_and(|text| text == "test" || text.contains("simulation"))
    })
}

impl Module {
    fn import(&mut self, tree: &UseTree, mut path: ModulePath, is_used: bool) {
        let (name, alias) = match tree {
            UseTree::Path(inner) => {
                path.push(inner.ident.to_string());
                return self.import(&inner.tree, path, is_used);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.import(tree, path.clone(), is_used));
            }
            UseTree::Name(name) => (name.ident.to_string(), name.ident.to_string()),
            UseTree::Rename(name) => (name.ident.to_string(), name.rename.to_string()),
            UseTree::Glob(_) => ("*".into(), "*".into()),
        };
        path.push(name);
        if path.len() > 1 {
            self.aliases.insert(alias, path.clone());
        }
        self.paths.extend(is_used.then_some(path));
    }
}

impl Visit<'_> for Module {
    fn visit_item_mod(&mut self, item: &ItemMod) {
        if item.content.is_none() && !is_for_tests(&item.attrs) {
            self.children.push(item.ident.to_string());
        }
    }

    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Struct(item) => self.types.push(item.ident.to_string()),
            Item::Enum(item) => self.types.push(item.ident.to_string()),
            Item::Trait(item) => self.types.push(item.ident.to_string()),
            Item::Type(item) => self.types.push(item.ident.to_string()),
            _ => {}
        }
        visit::visit_item(self, item);
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        self.import(&item.tree, Vec::new(), matches!(item.vis, Visibility::Inherited));
    }

    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths
                .push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }
}

fn read(source: &Path, name: ModulePath, modules: &mut BTreeMap<ModulePath, Module>) {
    let stem = source.join(name.join("/"));
    let files = [stem.join("lib.rs"), stem.join("mod.rs"), stem.with_extension("rs")];
    let text = files.iter().find_map(|file| std::fs::read_to_string(file).ok()).unwrap();
    let mut module = Module::default();
    module.visit_file(&syn::parse_file(&text).unwrap());
    for child in &module.children {
        read(source, [&name[..], std::slice::from_ref(child)].concat(), modules);
    }
    modules.insert(name, module);
}

/// The module that defines what a path names, or `None` if that is in another crate.
fn resolve(
    modules: &BTreeMap<ModulePath, Module>,
    from: &ModulePath,
    path: &[String],
) -> Option<ModulePath> {
    let mut at = from.clone();
    for (index, name) in path.iter().enumerate() {
        match (name.as_str(), modules[&at].aliases.get(name)) {
            ("crate", _) => at.clear(),
            ("super", _) => _ = at.pop(),
            ("self", _) => {}
            _ if modules[&at].children.contains(name) => at.push(name.clone()),
            _ if index == 0 => return None,
            (_, Some(alias)) => {
                return resolve(modules, &at, &[alias, &path[index + 1..]].concat());
            }
            (_, None) => break,
        }
    }
    Some(at)
}

fn modules_of(source: &Path) -> BTreeMap<ModulePath, Module> {
    let mut modules = BTreeMap::new();
    read(source, Vec::new(), &mut modules);
    modules
}

/// The imports between modules that lie side by side.
fn imports(source: &Path) -> BTreeSet<(String, String)> {
    let modules = modules_of(source);
    let mut edges = BTreeSet::new();
    for (from, module) in &modules {
        for to in module
            .paths
            .iter()
            .filter_map(|path| resolve(&modules, from, path))
            .filter(|to| to != from)
        {
            // An import counts between the two files or folders that lie side by side.
            let depth = from.iter().zip(&to).take_while(|(a, b)| a == b).count() + 1;
            let name = |names: &ModulePath| {
                names[..depth.min(names.len())].join("::")
                    + if names.len() < depth { "::self" } else { "" }
            };
            edges.insert((name(from), name(&to)));
        }
    }
    edges
}

/// The imports that lie on circles, or between them.
fn circles(source: &Path) -> BTreeSet<(String, String)> {
    let mut edges = imports(source);
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| {
            before.iter().any(|edge| edge.0 == *to) && before.iter().any(|edge| edge.1 == *from)
        });
        if edges == before {
            return edges;
        }
    }
}

const CRATES: [&str; 5] = ["common", "coordinator", "deploy/python", "proto", "worker"];

fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    for name in CRATES {
        assert_eq!(circles(&in_checkout(name).join("src")), BTreeSet::new(), "{name}");
    }
}

#[test]
fn each_layer_imports_only_from_those_below_it_on_the_architecture_page() {
    let page = std::fs::read_to_string(in_checkout("docs/architecture.md")).unwrap();
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with("| Layer |"))
        .take_while(|line| line.starts_with('|'));
    let layers =
        Vec::from_iter(rows.filter_map(|row| Some(row.strip_prefix("| `")?.split_once('/')?.0)));
    let source = in_checkout("common/src");
    let folders = modules_of(&source).remove(&Vec::new()).unwrap().children;
    assert_eq!(
        BTreeSet::from_iter(folders.iter().map(String::as_str)),
        layers.iter().copied().collect()
    );
    let height = |name: &str| layers.iter().rev().position(|&layer| layer == name);
    let between_layers = Vec::from_iter(
        imports(&source).into_iter().filter(|(from, to)| height(from).and(height(to)).is_some()),
    );
    assert!(between_layers.len() > layers.len());
    for (from, to) in between_layers {
        assert!(height(&from) > height(&to), "{from} imports from {to}");
    }
}

#[test]
fn no_two_types_share_a_name() {
    let mut places = BTreeMap::<String, BTreeSet<String>>::new();
    for name in CRATES {
        for (path, module) in modules_of(&in_checkout(name).join("src")) {
            for defined in module.types {
                places.entry(defined).or_default().insert(format!("{name}::{}", path.join("::")));
            }
        }
    }
    places.retain(|_, places| places.len() > 1);
    // The library and the coordinator have each released a public type of this name.
    assert_eq!(places.remove("Failure").map(|places| places.len()), Some(2));
    assert_eq!(places, BTreeMap::new());
}

#[test]
fn a_circle_is_found_through_a_name_that_is_passed_on() {
    let source = tempfile::tempdir().unwrap();
    let files = [
        ("lib.rs", "mod a; mod b; pub use a::A;"),
        ("a.rs", "pub struct A(crate::b::B);"),
        ("b.rs", "use crate::A;"),
    ];
    files.iter().for_each(|(name, text)| std::fs::write(source.path().join(name), text).unwrap());
    assert_eq!(circles(source.path()), [("a".into(), "b".into()), ("b".into(), "a".into())].into());
}
