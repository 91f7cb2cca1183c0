//! Imports run one way in every crate: among the files of each folder, and among the folders.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Attribute, ItemMod, ItemUse, UseTree, Visibility};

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
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        attribute.meta.require_list().is_ok_and(|list| list.tokens.to_string() == "test")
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

/// The imports that lie on circles, or between them.
fn circles(source: &Path) -> BTreeSet<(String, String)> {
    let mut modules = BTreeMap::new();
    read(source, Vec::new(), &mut modules);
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

#[test]
fn no_crate_has_a_circle_of_imports() {
    for name in ["common", "coordinator", "proto", "worker"] {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src");
        assert_eq!(circles(&source), BTreeSet::new(), "{name}");
    }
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
