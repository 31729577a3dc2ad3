//! IDL text from tokens that have no positions, which is how rust-analyzer hands them over.
//!
//! Some text cannot be told apart, such as `(f - x)` and `(f-x)`. The commoner reading wins, and
//! a wrong one costs only completions: rustc has the positions.

/// Joins tokens as IDL is usually written.
pub(crate) fn guess(tokens: &[&str]) -> String {
    let tokens = without_comments(tokens);
    let mut text = String::new();
    for (position, token) in tokens.iter().enumerate() {
        let (before, after) = tokens.split_at(position);
        if !touch(before, after) {
            text.push(' ');
        }
        text.push_str(token);
    }
    text
}

fn is_name(token: &str) -> bool {
    token.starts_with(char::is_alphabetic)
}

/// An integer or a float without its sign. Rust makes one token of `2.5e-3`, and `2e5` is a name.
fn is_number(token: &str) -> bool {
    let whole = token.split_once('.').map_or(token, |(whole, _)| whole);
    whole.bytes().all(|byte| byte.is_ascii_digit()) && token.parse::<f64>().is_ok()
}

/// Whether no space separates the last token `before` from the first one `after`.
fn touch(before: &[&str], after: &[&str]) -> bool {
    match (before, after) {
        ([] | [.., "(" | "[" | "{" | "#" | ":"], _) | (_, [")" | "]" | "}", ..]) => true,
        (_, ["+" | "-", "inf" | "nan", ".", "0", ..]) => false,
        ([.., "+" | "-"], ["inf" | "nan", ".", "0", ..])
        | ([.., "inf" | "nan"], [".", "0", ..])
        | ([.., "inf" | "nan", "."], ["0", ..]) => true,
        ([.., "-"], [">", ..]) | ([.., "<" | ">" | "="], ["=" | "?", ..]) => true,
        ([.., "(", "-"], _) => false,
        ([.., "-"], [digits, ..]) if is_number(digits) => true,
        ([.., name], ["?" | "!" | "*" | "=", ..] | ["-", ">", ..]) => is_name(name),
        ([.., left], ["-" | "/", right, ..])
        | ([.., left, "-" | "/"] | [.., left, "-", ">"], [right, ..]) => {
            is_name(left) && is_name(right)
        }
        _ => false,
    }
}

/// A `;` comment is taken to last until the next definition, or within one until the next bracket.
fn without_comments<'a>(mut tokens: &[&'a str]) -> Vec<&'a str> {
    let mut kept = Vec::new();
    let mut depth = 0;
    loop {
        tokens = match tokens {
            [] => return kept,
            ["#", "[", "doc", "=", _, "]", rest @ ..] => rest,
            [";", ..] => {
                let is_code = |&start: &usize| match tokens[start..] {
                    ["(", "def", ..] => true,
                    ["(" | "[" | "{" | ")" | "]" | "}", ..] => depth > 0,
                    _ => false,
                };
                &tokens[(0..tokens.len()).find(is_code).unwrap_or(tokens.len())..]
            }
            [token, rest @ ..] => {
                depth += i32::from(matches!(*token, "(" | "[" | "{"));
                depth -= i32::from(matches!(*token, ")" | "]" | "}"));
                kept.push(*token);
                rest
            }
        };
    }
}

#[cfg(test)]
mod tests {
    use proc_macro2::{TokenStream, TokenTree};

    use super::*;

    fn flatten(tokens: TokenStream) -> Vec<String> {
        let texts = |token: TokenTree| match &token {
            TokenTree::Group(group) => {
                let text = token.to_string();
                let (open, close) = (text[..1].to_owned(), text[text.len() - 1..].to_owned());
                [vec![open], flatten(group.stream()), vec![close]].concat()
            }
            _ => vec![token.to_string()],
        };
        tokens.into_iter().flat_map(texts).collect()
    }

    fn guessed(text: &str) -> String {
        let tokens = flatten(text.parse().unwrap());
        guess(&tokens.iter().map(String::as_str).collect::<Vec<_>>())
    }

    #[test]
    fn ordinary_code_comes_back_as_written() {
        for text in [
            "(def-data Term Integer {Lam [String bound-name] Term} {K-App})",
            r#"(def empty-env #:atomic #:no-defun (_) (error "unbound - variable"))"#,
            "(if (eq? x #t) (set! env* x) (term->value/cps x))",
            "(- n 1) (- 1 n) (/ a b) (* a b) (< a b) (<= a b) (string=? a b)",
            "(f x -1) (- -1 -2) (< -1 x) {Pair -1 -2}",
            "(fold + 0 xs) (twice f -)",
        ] {
            assert_eq!(guessed(text), text);
        }
    }

    #[test]
    fn floats_come_back_as_written() {
        for text in [
            "(f 1.5 -0.25 1.0e3 -1.0e3 2.5e-3 -2.5E+3)",
            "(- 1.5 x) (- -0.25 -1.5) (* x -0.5) {Pair -0.0 0.0}",
            "(f +inf.0 x -inf.0 +nan.0) (- -inf.0 +inf.0) (+ +nan.0 -nan.0)",
            r#"(- inf 0) (f minus-inf) (f - "1.5")"#,
        ] {
            assert_eq!(guessed(text), text);
        }
    }

    #[test]
    fn comments_go_and_the_code_after_them_stays() {
        let text = "
            ;; Terms (and nothing else) such as {Lam x body}.
            /// A doc comment.
            (def main ([Term t])
              /// Another.
              (match t
                ;; The only branch.
                [_ 1])) ; The end.";
        assert_eq!(guessed(text), "(def main ([Term t]) (match t [_ 1]))");
    }
}
