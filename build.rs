//! Turns the pages of `docs` and the examples into modules, so that rustdoc shows the manual.
//!
//! Links between files become links between modules, and pictures are embedded, since docs.rs
//! serves no other files.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use std::io::Result;
use std::path::{Path, PathBuf};
use std::{env, fs};

/// The page that becomes the module `manual` itself.
const CONTENTS: &str = "README";

/// The names and the texts of a folder's files with this extension, in order.
fn files(folder: &str, extension: &str) -> Result<Vec<(String, String)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|own| own == extension) {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            files.push((name.into_owned(), fs::read_to_string(&path)?));
        }
    }
    files.sort();
    Ok(files)
}

fn module(page: &str) -> String {
    page.replace('-', "_")
}

/// Where a link of the repository leads in rustdoc. `root` leads from its page to the contents.
fn destination(link: &str, root: &str) -> Result<String> {
    let (file, anchor) = link.split_at(link.find('#').unwrap_or(link.len()));
    if file.is_empty() || file.contains("://") {
        return Ok(link.to_owned());
    }
    let path = Path::new("docs").join(file);
    let name = module(&path.file_stem().unwrap_or_default().to_string_lossy());
    Ok(match path.extension().and_then(|own| own.to_str()) {
        Some("png") => format!("data:image/png;base64,{}", STANDARD.encode(fs::read(path)?)),
        Some("md") if name == CONTENTS => format!("{root}index.html{anchor}"),
        Some("md") => format!("{root}{name}/index.html{anchor}"),
        Some("rs") => format!("{root}sources/{name}/index.html"),
        Some("toml") => format!("{root}sources/{name}_toml/index.html"),
        _ => link.to_owned(),
    })
}

fn relinked(page: &str, root: &str) -> Result<String> {
    let (mut text, mut is_code) = (String::new(), false);
    for mut line in page.lines() {
        is_code ^= line.starts_with("```");
        while let Some((before, after)) = line.split_once("](").filter(|_| !is_code) {
            let (link, rest) = after.split_at(after.find(')').unwrap_or(after.len()));
            text += &format!("{before}]({}", destination(link, root)?);
            line = rest;
        }
        text += &format!("{line}\n");
    }
    Ok(text)
}

fn manual() -> Result<String> {
    let (mut contents, mut modules) = (String::new(), String::new());
    for (name, page) in files("docs", "md")? {
        if name == CONTENTS {
            contents = relinked(&page, "")?;
        } else {
            let (page, name) = (relinked(&page, "../")?, module(&name));
            modules += &format!("#[doc = {page:?}] pub mod {name} {{}}\n");
        }
    }
    modules += "/// The examples and the case files.\npub mod sources {\n";
    for (folder, extension, language, suffix) in [
        ("examples", "rs", "ignore", ""),
        ("examples/cases", "toml", "toml", "_toml"),
    ] {
        for (name, text) in files(folder, extension)? {
            let page = format!("`{folder}/{name}.{extension}`\n\n```{language}\n{text}```");
            modules += &format!("#[doc = {page:?}] pub mod {}{suffix} {{}}\n", module(&name));
        }
    }
    Ok(format!(
        "#[doc = {contents:?}] pub mod manual {{ {modules} }} }}"
    ))
}

fn main() -> Result<()> {
    // Watching `docs` too would compile the library again for each changed sentence.
    println!("cargo::rerun-if-changed=build.rs");
    // A copy of the library without its pages still builds.
    let text = manual().unwrap_or_else(|error| {
        println!("cargo::warning=the manual is left out of the documentation: {error}");
        format!(
            "#[doc = {:?}] pub mod manual {{}}",
            format!("The manual was not found: {error}")
        )
    });
    let folder = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(folder.join("manual.rs"), text)
}
