//! `-o`, where it leads to something other than a plain file.
#![cfg(unix)]

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Command;

use crate::{DOUBLE, Folder};

/// Each command that has `-o`, writing `out/p.idl`.
const WRITERS: [&[&str]; 3] = [
    &["p.idl", "-o", "out"],
    &["racket-library", "-o", "out/p.idl"],
    &["trace", "p.idl", "1", "--html", "-o", "out/p.idl"],
];

fn with_links(links: &[(&str, &str)]) -> Folder {
    let folder = Folder::with("p.idl", DOUBLE);
    for (link, target) in links {
        fs::create_dir_all(folder.path(link).parent().unwrap()).unwrap();
        symlink(target, folder.path(link)).unwrap();
    }
    folder
}

fn plainly(writer: &[&str]) -> String {
    let folder = with_links(&[]);
    folder.semt(writer).success();
    folder.read("out/p.idl")
}

#[test]
fn links_are_written_through_and_permissions_kept() {
    for writer in WRITERS {
        let folder = with_links(&[("out/p.idl", "../hop"), ("hop", "far/end")]);
        let end = folder.path("far/end");
        folder.semt(writer).success();
        assert_eq!(folder.read("far/end"), plainly(writer));

        folder.write("far/end", "old");
        fs::set_permissions(&end, Permissions::from_mode(0o707)).unwrap();
        folder.semt(writer).success();
        assert_eq!(folder.read("far/end"), plainly(writer));
        assert_eq!(end.metadata().unwrap().permissions().mode() & 0o777, 0o707);
        assert!(folder.path("out/p.idl").is_symlink() && folder.path("hop").is_symlink());
        assert_eq!(folder.list("far"), ["end"]);

        let folder = with_links(&[("out", "not/yet")]);
        folder.semt(writer).success();
        assert_eq!(folder.read("not/yet/p.idl"), plainly(writer));
    }
}

#[test]
fn a_pipe_is_written_through() {
    for writer in WRITERS {
        let folder = with_links(&[]);
        let pipe = folder.path("out/p.idl");
        fs::create_dir(folder.path("out")).unwrap();
        assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        let reader = std::thread::spawn(|| fs::read_to_string(pipe).unwrap());
        folder.semt(writer).success();
        assert!(folder.path("out/p.idl").metadata().unwrap().file_type().is_fifo());
        assert_eq!(reader.join().unwrap(), plainly(writer));
    }
}

#[test]
fn standard_output_is_written_where_it_stands() {
    for writer in WRITERS {
        let folder = with_links(&[("out/p.idl", "/dev/fd/1")]);
        assert_eq!(folder.semt(writer).success(), plainly(writer));

        let mut log = File::create(folder.path("log")).unwrap();
        log.write_all(b"before").unwrap();
        let mut semt = Command::new(env!("CARGO_BIN_EXE_semt"));
        semt.args(writer).current_dir(folder.path("")).stdout(log.try_clone().unwrap());
        assert!(semt.status().unwrap().success());
        log.write_all(b"after").unwrap();
        assert_eq!(folder.read("log"), format!("before{}after", plainly(writer)));
    }
}

#[test]
fn no_link_leads_over_an_input() {
    for target in ["../p.idl", "missing/../../p.idl"] {
        let folder = with_links(&[("out/p.idl", target)]);
        folder.semt(WRITERS[0]).fails(2, "would overwrite the input");
        folder.semt(WRITERS[2]).fails(2, "would overwrite the input");
        assert_eq!(folder.read("p.idl"), DOUBLE);
    }
    let folder = with_links(&[("page", "value")]);
    folder.write("value", "1");
    folder.semt(&["trace", "p.idl", "@value", "--html", "-o", "page"]).fails(2, "would overwrite");
    assert_eq!(folder.read("value"), "1");
}

#[test]
fn a_loop_of_links_is_named() {
    let folder = with_links(&[("a", "b"), ("b", "a")]);
    folder.semt(&["racket-library", "-o", "a"]).fails(2, "cannot write `a`: its symbolic links");
}
