//! What a call's private folder starts with: copies of `files`, and filled-in `templates`.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use super::CALL_FOLDERS;
use crate::backend::placeholders::text_of;
use crate::backend::template::Template;
use crate::diagnostics::{Error, Result, limits};
use crate::disk::names_in;
use crate::input::{Files, Node, Table};
use crate::space::Space;

pub struct Contents {
    spec_folder: PathBuf,
    /// Paths from there, with whether each is a folder. Links are followed, so a copy holds none
    /// through which a template could be written elsewhere.
    copied: BTreeMap<PathBuf, bool>,
    templates: Vec<Template>,
}

/// A path that stays inside the folder that it starts from.
pub fn inner_path(node: &Node) -> Result<PathBuf> {
    let path = Path::new(node.text()?);
    if path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
        && !node.text()?.is_empty()
    {
        return Ok(without_dots(path));
    }
    Err(node.must_be("a path inside the spec's folder, without `..`, as it is the same inside a call's folder; link to a file that is elsewhere"))
}

fn without_dots(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}

impl Contents {
    pub fn read(
        table: &Table,
        files: &mut Files,
        spec_folder: &Path,
        space: &Space,
    ) -> Result<Self> {
        let mut contents = Self {
            spec_folder: spec_folder.to_owned(),
            copied: BTreeMap::new(),
            templates: Vec::new(),
        };
        let listed = |key| table.get(key).map_or(&[][..], Node::one_or_many);
        for node in listed("files") {
            let path = inner_path(node)?;
            let mut found = Vec::new();
            contents.list(path, &mut found).map_err(|error| error.at(&node.place))?;
            files.note_programs(node.text()?, &found);
        }
        for node in listed("templates") {
            let template = Template::read(&files.folder, inner_path(node)?, space)
                .map_err(|error| error.at(&node.place))?;
            contents.copied.remove(&template.path);
            contents.templates.push(template);
            files.note_program(node.text()?);
        }
        Ok(contents)
    }

    /// Adds `path` and all within it, except results. The files also go to `found`.
    fn list(&mut self, path: PathBuf, found: &mut Vec<PathBuf>) -> Result<()> {
        let source = self.spec_folder.join(&path);
        let kind = fs::metadata(&source).map_err(|cause| {
            Error::input(format!("cannot read {}: {cause}", path.display()))
                .help("check the path, which is relative to the spec's folder")
        })?;
        if self.copied.len() >= limits::COPIED_FILES {
            return Err(Error::input("there are too many files to copy for each call")
                .help(format!("the limit is {}; pass a large folder as an argument, as in \"{{spec_folder}}/data\"", limits::COPIED_FILES)));
        }
        if kind.is_file() {
            found.push(path.clone());
            self.copied.insert(path, false);
        } else if kind.is_dir()
            && !source.join("journal/run.lock").exists()
            && !source.ends_with(CALL_FOLDERS)
        {
            let mut names = names_in(&source);
            names.sort();
            self.copied.insert(path.clone(), true);
            names.into_iter().try_for_each(|name| self.list(path.join(name), found))?;
        }
        Ok(())
    }

    pub fn fills_in(&self, name: &str) -> bool {
        self.templates.iter().any(|template| template.fills_in(name))
    }

    pub fn provides(&self, path: &Path) -> bool {
        let path = without_dots(path);
        self.copied.contains_key(&path)
            || self.templates.iter().any(|template| template.path == path)
    }

    pub fn write(&self, folder: &Path, space: &Space, x: &[f64], seed: u32) -> io::Result<()> {
        let place = |path: &Path| {
            let target = folder.join(path);
            target.parent().map_or(Ok(()), fs::create_dir_all).map(|()| target)
        };
        for (path, &is_folder) in &self.copied {
            let copied = match is_folder {
                true => fs::create_dir_all(folder.join(path)),
                false => fs::copy(self.spec_folder.join(path), place(path)?).map(drop),
            };
            copied.map_err(|cause| io::Error::other(format!("{}: {cause}", path.display())))?;
        }
        for template in &self.templates {
            let target = place(&template.path)?;
            fs::write(&target, template.filled(|name| text_of(name, space, x, seed)))?;
            template
                .permissions
                .iter()
                .try_for_each(|same| fs::set_permissions(&target, same.clone()))?;
        }
        Ok(())
    }
}
