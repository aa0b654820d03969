//! A check leaves no process and no scratch folder behind, however it ends.
#![cfg(unix)]

use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::common::{Outcome, Scratch, command, has_tool};

/// Starts a check whose `iverilog` waits for a child of its own. That child holds the pipe open,
/// so reading the pipe to its end shows that it has gone.
fn start_slow_check(scratch: &Scratch, time_limit: &str) -> (Child, std::fs::File) {
    let pipe = scratch.path("pipe");
    scratch.run("mkfifo", &[&pipe]).success();
    let script = format!("#!/bin/sh\n(sleep 100; echo survived) > '{pipe}' &\nwait\n");
    let mock = scratch.write("bin/iverilog", script);
    std::fs::set_permissions(mock, std::fs::Permissions::from_mode(0o755)).unwrap();
    std::fs::create_dir(scratch.path("tmp")).unwrap();
    let check = command()
        .args(["check", "examples/xls/mac.ir", "--time-limit", time_limit])
        .env("PATH", format!("{}:{}", scratch.path("bin"), std::env::var("PATH").unwrap()))
        .env("TMPDIR", scratch.path("tmp"))
        .stderr(Stdio::null())
        .spawn();
    (check.unwrap(), std::fs::File::open(pipe).unwrap())
}

fn assert_nothing_is_left(scratch: &Scratch, mut pipe: std::fs::File) {
    let mut said = String::new();
    pipe.read_to_string(&mut said).unwrap();
    assert_eq!(said, "");
    assert_eq!(std::fs::read_dir(scratch.path("tmp")).unwrap().count(), 0);
}

#[test]
fn the_time_limit_ends_every_process() {
    let scratch = Scratch::new();
    let (mut check, pipe) = start_slow_check(&scratch, "3");
    assert_eq!(check.wait().unwrap().code(), Some(1));
    assert_nothing_is_left(&scratch, pipe);
}

#[test]
fn so_does_a_signal() {
    let scratch = Scratch::new();
    let (mut check, pipe) = start_slow_check(&scratch, "200");
    kill_process(Pid::from_child(&check), Signal::TERM).unwrap();
    assert_eq!(check.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    assert_nothing_is_left(&scratch, pipe);
}

#[test]
fn the_temporary_folder_may_be_a_relative_path() {
    if has_tool("iverilog") {
        let scratch = Scratch::new();
        scratch.write("tmp/f.c", "char f(char a) { return a; }");
        let mut check = command();
        check.args(["check", "tmp/f.c"]).current_dir(scratch.root()).env("TMPDIR", "tmp");
        assert!(Outcome::of(&mut check).success().starts_with("passed"));
    }
}
