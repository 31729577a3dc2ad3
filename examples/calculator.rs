//! The program that `docs/tutorial.md` builds.

mod calculator {
    semt::idl_file!("examples/calculator.idl");
}
use calculator::Expr;

fn main() -> Result<(), semt::Error> {
    let program = Expr::let_("x", 20, Expr::add("x", 22));
    println!("{program} is {}", calculator::machine::main(&program)?);
    trace(&program)?;
    println!("{}", count(1_000_000)?);
    Ok(())
}

fn trace(program: &Expr) -> Result<(), semt::Error> {
    for step in semt::Stepper::new(calculator::PROGRAM, [program.into()])? {
        println!("{:16}{}", step.rule().unwrap_or("stuck"), step.configuration());
    }
    Ok(())
}

fn count(n: i64) -> Result<semt::Value, semt::Error> {
    calculator::machine::main((0..n).fold(Expr::from(0), |sum, _| Expr::add(sum, 1)))
}

#[test]
fn an_inner_let_hides_an_outer_one() {
    let program = Expr::let_("x", 1, Expr::let_("x", 2, "x"));
    semt::assert_agree!(calculator::PROGRAM, program => 2);
}

#[test]
fn the_engines_agree_on_random_programs() {
    let report = semt::testing::Random::new(calculator::PROGRAM).assert();
    assert!(report.unreached.is_empty(), "{report}");
}

#[test]
fn the_tutorial_shows_this_code() {
    let tutorial = include_str!("../docs/tutorial.md");
    let code = [include_str!("calculator.rs"), include_str!("calculator.idl")].concat();
    let code = code.replace("examples/", "");
    let blocks =
        tutorial.split("```").filter(|it| it.starts_with("rust") || it.starts_with("lisp"));
    let lines: Vec<&str> = blocks.flat_map(|block| block.lines().skip(1)).collect();
    assert!(lines.len() > 40);
    lines.into_iter().for_each(|line| assert!(code.contains(line), "{line}"));
    assert_eq!((main(), count(10)), (Ok(()), Ok(10.into())));
}
