//! `semt trace --html`, in a browser.

use expect_test::expect;

use crate::{Folder, study};

/// Every character that means something to one of the formats.
const AWKWARD: &str = r##"(def-data Σ_t {A<b>/c' String} {Ω})
(def go_on! (ρ')
  (match ρ'
    ({A<b>/c' "_ # % & $ \\ { } ~ ^ | ` ' \" -- é ж 🙂"} (+ 1 (go_on! {Ω})))
    (_ (error "</script><script>document.title='broken'</script><!--"))))
(def main ([Σ_t t]) (go_on! t))"##;
const AWKWARD_INPUT: &str = r#"{A<b>/c' "_ # % & $ \\ { } ~ ^ | ` ' \" -- é ж 🙂"}"#;

/// The page's title after `script` has run in it. The script has `key(name)` and `text(id)`.
fn in_browser(folder: &Folder, script: &str) -> String {
    let helpers =
        "const key = (key) => document.dispatchEvent(new KeyboardEvent('keydown', {key}));
        const text = (id) => document.getElementById(id).innerText.replace(/\\s+/g, ' ');";
    folder.write(
        "driven.html",
        folder.read("page.html") + &format!("<script>{helpers}\n{script}</script>"),
    );
    let profile = format!("--user-data-dir={}", folder.path("profile").display());
    let mut flags = vec![
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        &profile,
    ];
    flags.extend((folder.output_of("id", &["-u"]).trim() == "0").then_some("--no-sandbox"));
    flags.extend(["--dump-dom", "driven.html"]);
    folder
        .output_of("chromium", &flags)
        .split(['<', '>'])
        .skip_while(|part| *part != "title")
        .nth(1)
        .unwrap()
        .to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_steps_through_a_run_that_stops_at_the_limit() {
    let folder = Folder::with("p.idl", "(def up (n)\n  (+ n (up (+ n 1))))\n(def main () (up 0))");
    folder.semt(&["trace", "p.idl", "--html", "-o", "page.html"]).fails(1, "limit of 10000 steps");
    let script = "const seen = [];
        const look = () => seen.push([document.getElementById('number').value, text('stack-title'), document.querySelector('#source .active').dataset.line].join(' '));
        key('ArrowRight'); key('ArrowRight'); key('ArrowRight'); key('ArrowLeft'); look();
        const slider = document.getElementById('slider');
        slider.value = 5000; slider.dispatchEvent(new Event('input')); look();
        key('End'); look();
        seen.push(document.querySelector('.ending').innerText, document.querySelectorAll('#stepper *').length < 1000);
        [...document.getElementById('tabs').children].find((tab) => tab.innerText === 'CPS').click();
        seen.push(text('other').includes('(fun (right)'));
        document.title = seen.join('; ');";
    expect!["3 STACK, 2 DEEP 2; 5000 STACK, 4999 DEEP 2; 10000 STACK, 9999 DEEP 2; Unfinished: stopped at the limit of 10000 steps; true; true"].assert_eq(&in_browser(&folder, script));
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_awkward_words_as_text() {
    let folder = Folder::with("p.idl", AWKWARD);
    folder
        .semt(&["trace", "p.idl", "--html", "-o", "page.html", AWKWARD_INPUT])
        .fails(1, "</script>");
    let script = "const first = text('configuration'); key('End');
        document.title += ` ${first.includes('~ ^ | `')} ${text('current').includes('<' + '/script><script>')}`;";
    assert_eq!(in_browser(&folder, script), "p.idl true true");
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_uses_the_notation_and_shows_conditions_before_the_result() {
    let folder = Folder::with(
        "p.notation",
        "Lam(x, e) = λx.e \n App(f, a) left 9 = f a \n eval(e, ρ, κ) = ⟨e, ρ, κ⟩
        App1(e, ρ, κ) = <b>(e, ρ) :: κ \n Halt = </script>",
    );
    let (program, term) = (study("call-by-value"), r#"{App {Lam "x" "x"} "y"}"#);
    let page = folder.semt(&["trace", &program, "--html", "--notation", "p.notation", term]);
    folder.write("page.html", page.success());
    let script = "key('ArrowRight'); const seen = [document.querySelector('.mode').innerText];
        key('ArrowRight'); seen.push(text('stack'));
        key('ArrowRight'); key('ArrowRight'); seen.push(text('current'));
        document.title = seen.join('; ');";
    expect![[r#"⟨(λ"x"."x") "y", {fun}, &lt;/script&gt;⟩; &lt;b&gt;("y", {fun}) :: ↓ &lt;/script&gt;; RULE eval-String ⟨name, env, cont⟩ if name ∈ String ⇒ continue⟨cont, env(name)⟩"#]].assert_eq(&in_browser(&folder, script));
}
