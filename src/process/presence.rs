//! Whether a command could be started, without starting it.

use std::path::Path;

use super::environment::search_path;

/// The endings of a file that an interpreter is given.
const SCRIPTS: [&str; 9] = ["py", "r", "jl", "sh", "m", "js", "rb", "pl", "jar"];

/// Its program or its script, if that cannot be found from the `folder`, with where it was looked for. A
/// word that has yet to be filled in is not looked for.
pub fn missing_part(command: &[String], folder: &Path) -> Option<String> {
    let words = command.iter().map(|word| word.replace("{spec_folder}", &folder.to_string_lossy()));
    let mut words = words.map(|word| Some(word).filter(|word| !word.contains('{')));
    let program = words.next().flatten()?;
    let path = search_path().map(ToOwned::to_owned).or_else(|| std::env::var_os("PATH"));
    if which::which_in(&program, path, folder).is_err() {
        let is_bare = Path::new(&program).components().count() == 1;
        return Some(match folder.join(&program).is_file() {
            true if is_bare => format!(
                "`{program}` is not on the PATH; for the file beside the spec, write \"./{program}\""
            ),
            true => format!(
                "`{program}` is not executable; make it so, or put its interpreter before it"
            ),
            false if is_bare => {
                format!("`{program}` is not on the PATH; install it, or give its path")
            }
            false => format!("`{program}` does not exist; give its path from the spec's folder"),
        });
    }
    let is_script = |word: &String| {
        let ending =
            Path::new(word).extension().unwrap_or_default().to_string_lossy().to_lowercase();
        SCRIPTS.contains(&ending.as_str())
            && !word.contains(char::is_whitespace)
            && !word.starts_with('-')
    };
    let script = words.flatten().find(|word| !word.starts_with('-')).filter(is_script)?;
    (!folder.join(&script).exists())
        .then(|| format!("`{script}` does not exist; give its path from the spec's folder"))
}
