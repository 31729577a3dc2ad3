//! Comments that meet a user's `macro_rules!`. Each `main` gives 6, or 4 if it loses its `/`.
//! The first two calls must stay on the lines that they share with `elsewhere.rs`.
include!("elsewhere.rs");
#[rustfmt::skip]
mod a { same_line_elsewhere! { (def main () (/ 8 2)) ;; Short.
} }

#[rustfmt::skip]
mod b {
    comment_elsewhere! {
                         (def / (a b) (- a b))
        (def main () (/ 8 2))
    }
}

macro_rules! above {
    ($($user:tt)*) => { renamed::idl! {
        $($user)*
        (def / (a b) (- a b))
    } };
}

mod c {
    above! {
        (def main () (/ 8 2)) ;; a harmless comment
    }
}

mod brackets {
    above! {
        ;; (def main ()
        ;;   [0 {1}]) costs $x, 'a /* b */ "c" -> λ, at http://example.org
        #;(def main () 0) (def main () (/ 8 #; #;0 1 2)) ; (the end)
    }
}

mod d {
    crate::below! {
        (def / (a b) (- a b)) ;; Mine.
    }
}

#[macro_export]
macro_rules! below {
    ($($user:tt)*) => { renamed::idl! {
        ;; The part of the user comes next.
        $($user)*
        (def main () (/ 8 2))
    } };
}

#[rustfmt::skip]
mod one_line {
    pub mod before { macro_rules! w { ($($u:tt)*) => { renamed::idl! { $($u)* (def / (a b) (- a b)) } } } w! { (def main () (/ 8 2)) ;; Mine.
    } }
    pub mod after { w! { (def main () (/ 8 2)) ;; Mine. } macro_rules! w { ($($u:tt)*) => { renamed::idl! { $($u)* (def / (a b) (- a b)) } } } use w; }
}

macro_rules! joined {
    ($([$($part:tt)*])*) => { renamed::idl! { $($($part)*)* } };
}

mod arguments {
    joined! { [(def main () (/ 8 2)) ;; One.] [(def / (a b) (- a b))] }
}

mod switched {
    joined! { [#;] [(def main () 0)] [(def main () 6)] }
}

macro_rules! twice {
    ($($term:tt)*) => { renamed::idl! { (def main () (+ $($term)* $($term)*)) } };
}

mod doubled {
    twice! { 3 ;; Half.
    }
}

macro_rules! each {
    ($($name:ident $value:tt)*) => { renamed::idl! {
        $((def $name () $value) ;; A constant.
        )*
        (def main () (* (two) (three)))
    } };
}

mod repeated {
    each! { two 2 three 3 }
}

macro_rules! mentioning {
    ($x:tt $text:literal $($rest:tt)*) => { renamed::idl! {
        (def main ()
          ;; Starts from $x and $text, then $($rest),* too.
          $($rest)*
          (+ 1 ;; not $x
             #;$x 5))
    } };
}

mod mentioned {
    mentioning! { 100 "two
        lines" (let a 1) (let b 2) }
}

mod failing {
    above! {
        ;; The line of an error is still the real one.
        (def main () (error "here")) ;; Last.
    }
    pub const LINE: u32 = line!() - 2;
}

macro_rules! all_give_six {
    ($($($module:ident)::+),*) => {
        $(assert_eq!($($module)::+::machine::main(), Ok(6.into()), stringify!($($module)::+));)*
    };
}

fn main() {
    all_give_six!(a, b, c, d, brackets, one_line::before, one_line::after);
    all_give_six!(arguments, switched, doubled, repeated, mentioned);
    assert_eq!(failing::machine::main().unwrap_err().line(), Some(failing::LINE as _));
}
