//! Joins the console's modules into one script.
//!
//! Each module becomes a function's body, so its private names stay its own. That is enough for
//! modules that have no cycles, import by name on one line, and export functions and constants.

use super::sources::source;

/// `entry` and all that it imports, each after its own imports.
pub(super) fn script(entry: &'static str) -> String {
    let mut script = String::from("const modules = {};\n");
    add_module(entry, &mut Vec::new(), &mut script);
    script
}

fn add_module(name: &'static str, seen: &mut Vec<&'static str>, script: &mut String) {
    if seen.contains(&name) {
        return;
    }
    seen.push(name);
    let (mut body, mut exports) = (Vec::new(), Vec::new());
    for line in source(name).unwrap_or_default().lines() {
        if let Some((names, module)) = import(line) {
            add_module(module, seen, script);
            body.push(format!("const {names} = modules[\"{module}\"];"));
        } else if let Some((declaration, name)) = export(line) {
            exports.push(name);
            body.push(declaration.to_owned());
        } else {
            body.push(line.to_owned());
        }
    }
    let (body, exports) = (body.join("\n"), exports.join(", "));
    *script +=
        &format!("modules[\"{name}\"] = (() => {{\n{body}\nreturn {{ {exports} }};\n}})();\n");
}

/// Reads `import { a, b } from "./module.js";`.
fn import(line: &str) -> Option<(&str, &str)> {
    line.strip_prefix("import ")?.strip_suffix("\";")?.split_once(" from \"./")
}

/// The declaration that a line exports, and the name that it declares.
fn export(line: &str) -> Option<(&str, &str)> {
    let declaration = line.strip_prefix("export ")?;
    let keywords = ["function ", "async function ", "const "];
    let rest = keywords.into_iter().find_map(|keyword| declaration.strip_prefix(keyword))?;
    Some((declaration, rest.split(['(', ' ']).next()?))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn every_name_is_exported_before_it_is_imported() {
        let script = script("app.js");
        let names = |list: &'_ str| Vec::from_iter(list.split(", ").map(str::to_owned));
        let (mut exported, mut module, mut import_count) = (BTreeMap::new(), "", 0);
        for line in script.lines() {
            assert!(!line.starts_with("import ") && !line.starts_with("export "), "{line}");
            if let Some(rest) = line.strip_prefix("modules[\"") {
                module = rest.split('"').next().unwrap();
            } else if let Some(list) = line.strip_prefix("return { ") {
                exported.insert(module, names(list.trim_end_matches(" };")));
            } else if let Some((list, from)) = line.split_once(" } = modules[\"") {
                let known = exported.get(from.trim_end_matches("\"];"));
                let is_known = |name| known.is_some_and(|known: &Vec<_>| known.contains(name));
                assert!(names(&list["const { ".len()..]).iter().all(is_known), "{module}: {line}");
                import_count += 1;
            }
        }
        assert!(import_count > exported.len() && module == "app.js");
    }
}
