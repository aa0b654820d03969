//! A spinner on the terminal during long work, and printing that does not collide with it.

use std::io::{IsTerminal, Write};
use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(700);

static SPINNER: OnceLock<ProgressBar> = OnceLock::new();

/// Starts the clock, if a person is watching and is not typing the input.
pub(super) fn start() {
    let is_typing = std::io::stdin().is_terminal() && std::env::args_os().any(|word| word == "-");
    if !std::io::stderr().is_terminal() || is_typing {
        return;
    }
    let Ok(style) = ProgressStyle::with_template("{spinner} {msg} ({elapsed})") else { return };
    let spinner = SPINNER.get_or_init(|| ProgressBar::hidden().with_style(style));
    say("working");
    // If no thread can be had, the work goes on without a spinner.
    let _ = std::thread::Builder::new().spawn(|| {
        std::thread::sleep(DELAY);
        spinner.set_draw_target(ProgressDrawTarget::stderr());
        spinner.enable_steady_tick(Duration::from_millis(100));
    });
}

/// Says what is being done now.
pub(super) fn say(activity: &'static str) {
    SPINNER.get().inspect(|spinner| spinner.set_message(activity));
}

/// Takes the spinner off the screen while `print` runs.
pub(super) fn suspend<T>(print: impl FnOnce() -> T) -> T {
    match SPINNER.get() {
        Some(spinner) => spinner.suspend(print),
        None => print(),
    }
}

/// Prints a line on standard error.
pub(super) fn note(line: &str) {
    // With standard error closed there is nobody left to tell.
    let _ = suspend(|| writeln!(std::io::stderr(), "{line}"));
}

/// Removes the spinner.
pub(super) fn finish() {
    SPINNER.get().inspect(|spinner| spinner.finish_and_clear());
}
