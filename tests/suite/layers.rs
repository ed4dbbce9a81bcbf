//! Each folder of `src` uses only those above it in the table of `docs/architecture.md`.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| sources(&entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The first segment of every path from the crate's root, outside comments.
fn modules_used(source: &str) -> Vec<String> {
    let code: String = source
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect();
    let word = |text: &str| {
        text.trim_start()
            .chars()
            .take_while(|c| c.is_alphanumeric() || *c == '_')
            .collect()
    };
    let heads = |path: &str| match path.strip_prefix('{') {
        Some(group) => group
            .split(';')
            .next()
            .unwrap()
            .split(',')
            .map(word)
            .collect(),
        None => vec![word(path)],
    };
    code.split("crate::").skip(1).flat_map(heads).collect()
}

#[test]
fn layers_use_only_earlier_layers() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let manual = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let table = manual
        .split("## ")
        .find(|section| section.starts_with("Layers"))
        .unwrap();
    let layers: Vec<&str> = table
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next())
        .collect();
    let mut uses = 0;
    for file in sources(&root.join("src")) {
        let top = file
            .strip_prefix(root.join("src"))
            .unwrap()
            .iter()
            .next()
            .unwrap();
        let top = top.to_str().unwrap().trim_end_matches(".rs");
        if top == "lib" {
            continue;
        }
        let rank = layers
            .iter()
            .position(|layer| *layer == top)
            .unwrap_or_else(|| panic!("`{top}` is not in the table"));
        for module in modules_used(&fs::read_to_string(&file).unwrap()) {
            assert!(
                !layers[rank + 1..].contains(&module.as_str()),
                "{} uses `{module}`",
                file.display()
            );
            uses += usize::from(layers.contains(&module.as_str()));
        }
    }
    assert!(uses > 100);
}
