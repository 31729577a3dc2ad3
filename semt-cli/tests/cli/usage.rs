//! Mistakes on the command line.

use crate::{DOUBLE, Folder};

#[test]
fn a_misspelt_command_gets_a_suggestion() {
    let folder = Folder::with("p.idl", DOUBLE);
    std::fs::create_dir(folder.path("tests")).unwrap();
    folder.semt(&["rule", "p.idl"]).fails(2, "did you mean `semt rules`?");
    folder.semt(&["chek"]).fails(2, "did you mean `semt check`?");
    folder.semt(&["tests", "p.idl", "--cases", "1"]).fails(2, "did you mean `semt test`?");
    folder.semt(&["racket"]).fails(2, "did you mean `semt racket-library`?");
    folder.semt(&["rules.idl"]).fails(2, "cannot read `rules.idl`");
    folder.semt(&["xyz"]).fails(2, "cannot read `xyz`");
}

#[test]
fn a_file_may_be_named_almost_as_a_command() {
    let folder = Folder::with("rule", DOUBLE);
    folder.semt(&["rule"]).success();
    assert_eq!(folder.list("out"), ["rule"]);
}

#[test]
fn no_flag_is_ignored() {
    let folder = Folder::with("p.idl", DOUBLE);
    let standalone = |format| folder.semt(&["rules", "p.idl", "--standalone", "--format", format]);
    standalone("markdown").fails(2, "`--format` can only be `latex`");
    standalone("text").fails(2, "`--format` can only be `latex`");
    assert_eq!(
        standalone("latex").success(),
        folder.semt(&["rules", "p.idl", "--standalone"]).success()
    );
    folder.semt(&["trace", "p.idl", "1", "--json", "-o", "run"]).fails(2, "cannot be used with");
    assert_eq!(folder.list("."), ["p.idl"]);
}

#[test]
fn the_manual_describes_each_primitive() {
    let manual = std::fs::read_to_string(crate::project_file("docs/language.md")).unwrap();
    for name in semt_core::ir::Primitive::ALL.iter().map(|primitive| primitive.name()) {
        assert!(manual.contains(&format!("`{name}`")), "`docs/language.md` lacks `{name}`");
    }
}
