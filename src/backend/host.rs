//! Where and how the backends that are child processes start them, and end those that wait for more.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::folders::Folders;
use super::{Call, CallError, Values};
use crate::process::{Child, Lifetime, Stopwatch, Watch};
use crate::supervision::{Control, lock};
use crate::wording::phrase::shell_word;

/// The least time that a process gets to clean up after the end of its input.
const CLEAN_UP: Duration = Duration::from_secs(30);
/// The most that it gets once the run has been asked to stop.
const HURRIED_CLEAN_UP: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Host {
    pub spec_folder: PathBuf,
    /// None if calls share the spec's folder.
    pub folders: Option<Folders>,
    pub timeout: Option<Duration>,
    pub deterministic: bool,
    /// Words that go before the command.
    pub launcher: OnceLock<Vec<String>>,
    /// Long-lived processes that are waiting for a request.
    pub idle: Mutex<Vec<Child>>,
    pub hinted: AtomicBool,
}

impl Host {
    /// Makes an `attempt` in the call's folder, and then keeps or removes a private one.
    pub(super) fn in_folder(
        &self,
        call: Call<'_>,
        attempt: impl FnOnce(&Path) -> Result<Values, CallError>,
    ) -> Result<Values, CallError> {
        let Call { x, seeds, scenario, control, .. } = call;
        let Some(folders) = &self.folders else { return attempt(&self.spec_folder) };
        let folder = folders.enter(scenario, x, seeds[0])?;
        let answer = attempt(&folder);
        // The call's value matters more than its folder.
        if let Err(error) = folders.leave(&folder, call, &answer, self.deterministic) {
            control.notify(error.to_string());
        }
        answer
    }

    pub(super) fn watch<'a>(&'a self, call: Call<'a>) -> Watch<'a> {
        let allowed = self.timeout.map(|timeout| timeout * call.seeds.len() as u32);
        Watch::new(call.control, allowed, &self.hinted)
    }

    /// `why_not` says why a program could not be started, unless a launcher is to blame.
    pub(super) fn spawn(
        &self,
        arguments: Vec<String>,
        folder: &Path,
        lifetime: Lifetime,
        why_not: impl Fn(&str, &io::Error) -> String,
    ) -> Result<Child, CallError> {
        let arguments = self.launched(arguments, folder);
        let program = &arguments[0];
        Child::spawn(&arguments, folder, lifetime).map_err(|cause| {
            CallError::fatal(match self.launcher.get() {
                Some(_) => format!("could not be started by the --launcher `{program}`: {cause}"),
                None => why_not(program, &cause),
            })
        })
    }

    /// `arguments` after the launcher's words. A launcher may run them in another folder than
    /// `folder`, and a private folder lacks a program that is not copied.
    fn launched(&self, mut arguments: Vec<String>, folder: &Path) -> Vec<String> {
        let program = Path::new(&arguments[0]);
        let is_elsewhere = self.folders.as_ref().is_some_and(|folders| !folders.provides(program));
        if program.components().count() > 1 && (is_elsewhere || self.launcher.get().is_some()) {
            let folder = if is_elsewhere { &self.spec_folder } else { folder };
            arguments[0] = folder.join(program).to_string_lossy().into_owned();
        }
        arguments.splice(..0, self.launcher.get().into_iter().flatten().cloned());
        arguments
    }

    /// A shell line that makes a failed call again.
    pub(super) fn reproduction(
        &self,
        call: Call<'_>,
        before: &str,
        arguments: Vec<String>,
    ) -> String {
        let solution = call.space.format(call.x);
        let kept =
            self.folders.as_ref().map(|folders| folders.of_failure(&solution, call.seeds[0]));
        let folder = kept.as_deref().unwrap_or(&self.spec_folder);
        let words = self.launched(arguments, folder);
        let words: Vec<String> = words.iter().map(|word| shell_word(word)).collect();
        let folder = shell_word(&folder.to_string_lossy());
        format!("to reproduce: cd {folder} && {before}{}", words.join(" "))
    }

    /// Ends the processes that are waiting for a request.
    pub(super) fn retire_idle(&self, control: &Control, patient: bool) {
        let mut idle = std::mem::take(&mut *lock(&self.idle));
        self.retire(&mut idle, control, patient);
    }

    /// Closes the input of `children`, and waits for them to exit.
    pub(super) fn retire(&self, children: &mut [Child], control: &Control, patient: bool) {
        children.iter_mut().for_each(Child::close_input);
        let allowed = self.timeout.unwrap_or_default().max(CLEAN_UP);
        let mut waited = Stopwatch::start();
        while children.iter_mut().map(Child::drain).filter(|ended| !ended).count() > 0 {
            if !patient && control.is_stopped() && waited.read() > HURRIED_CLEAN_UP {
                return;
            }
            if waited.read() > allowed {
                return control.notify(format!(
                    "the simulator was still running {} s after the end of its input, and was ended; \
                     make it exit there, or raise `timeout` if its clean-up takes longer",
                    allowed.as_secs()
                ));
            }
        }
    }
}

/// The next line of a long-lived process. If it ends instead, the failure closes with `advice`.
pub(super) fn await_answer(
    child: &mut Child,
    watch: &mut Watch<'_>,
    control: &Control,
    advice: &str,
) -> Result<String, CallError> {
    child.next_line(watch)?.ok_or_else(|| {
        let ending = child.exit_by(Instant::now() + Duration::from_millis(500));
        let ending =
            ending.map_or("closed its stdout".into(), |status| format!("ended with {status}"));
        child.fail(format!("{ending} before it answered{advice}"), control)
    })
}
