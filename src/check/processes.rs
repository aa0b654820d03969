//! The processes and scratch folders of a check, none of which outlives it.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tempfile::TempDir;
use wait_timeout::ChildExt;

/// What a signal must clear away.
struct Live {
    /// Each tool leads a process group, which holds whatever it starts.
    groups: Vec<u32>,
    folders: Vec<PathBuf>,
}

fn lock_live() -> MutexGuard<'static, Live> {
    static LIVE: Mutex<Live> = Mutex::new(Live { groups: Vec::new(), folders: Vec::new() });
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary folder with an absolute path, since tools run inside it.
pub(super) struct ScratchFolder(TempDir);

impl ScratchFolder {
    pub(super) fn new() -> io::Result<ScratchFolder> {
        let mut live = lock_live();
        let parent = std::path::absolute(std::env::temp_dir())?;
        let folder = tempfile::Builder::new().prefix("bitkiln").tempdir_in(parent)?;
        live.folders.push(folder.path().to_owned());
        Ok(ScratchFolder(folder))
    }

    pub(super) fn path(&self) -> &Path {
        self.0.path()
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        let mut live = lock_live();
        remove_folder(self.path());
        live.folders.retain(|folder| folder != self.path());
    }
}

/// A process that was just killed may still finish making a file, so this tries again.
fn remove_folder(folder: &Path) {
    for _ in 0..20 {
        if std::fs::remove_dir_all(folder).is_ok() || !folder.exists() {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Runs a command. At the limit it is ended with all that it started, and there is no status.
pub(super) fn run_until(mut command: Command, limit: Duration) -> io::Result<Option<ExitStatus>> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut child = {
        let mut live = lock_live();
        let child = command.spawn()?;
        live.groups.push(child.id());
        child
    };
    let status = child.wait_timeout(limit);
    if !matches!(status, Ok(Some(_))) {
        #[cfg(unix)]
        signals::kill_group(child.id());
        _ = child.kill().and_then(|()| child.wait());
    }
    lock_live().groups.retain(|&group| group != child.id());
    status
}

/// From now on, a signal that ends this process first ends its tools and removes their folders.
pub(crate) fn clean_up_on_signals() {
    #[cfg(unix)]
    signals::watch();
}

#[cfg(unix)]
mod signals {
    use rustix::process::{Pid, Signal, kill_process_group};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    use signal_hook::iterator::Signals;

    pub(super) fn kill_group(leader: u32) {
        if let Some(leader) = i32::try_from(leader).ok().and_then(Pid::from_raw) {
            // It may have ended already.
            _ = kill_process_group(leader, Signal::KILL);
        }
    }

    pub(super) fn watch() {
        let ignored = ignored_signals().unwrap_or(0);
        let fatal = [SIGHUP, SIGINT, SIGQUIT, SIGTERM].into_iter();
        let Ok(mut signals) = Signals::new(fatal.filter(|signal| ignored >> (signal - 1) & 1 == 0))
        else {
            return;
        };
        _ = std::thread::Builder::new().spawn(move || {
            let Some(signal) = signals.forever().next() else { return };
            // Held to the end, so that the check starts nothing more.
            let live = super::lock_live();
            live.groups.iter().for_each(|&group| kill_group(group));
            live.folders.iter().for_each(|folder| super::remove_folder(folder));
            _ = signal_hook::low_level::emulate_default_handler(signal);
        });
    }

    /// The mask of those that must stay ignored, as under `nohup`. Only Linux tells.
    fn ignored_signals() -> Option<u64> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        u64::from_str_radix(mask.trim(), 16).ok()
    }
}
