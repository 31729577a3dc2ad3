//! Turns the rows of the table into the enum `Primitive`, its signatures and its dispatch.

/// The `Wanted` that a word of a row stands for.
macro_rules! wanted {
    (Any) => {
        Wanted::Any
    };
    (Stored) => {
        Wanted::Stored
    };
    (Number) => {
        Wanted::Number
    };
    (Index) => {
        Wanted::Index
    };
    (List) => {
        Wanted::List
    };
    (Key) => {
        Wanted::Key
    };
    (Source) => {
        Wanted::Source
    };
    ($base:ident) => {
        Wanted::Base(Base::$base)
    };
}

/// The `Gives` that the result of a row stands for.
macro_rules! gives {
    (Integer) => { Gives::OneOf(&[Base::Integer]) };
    (String) => { Gives::OneOf(&[Base::String]) };
    (Boolean) => { Gives::OneOf(&[Base::Boolean]) };
    (Float) => { Gives::OneOf(&[Base::Float]) };
    (Void) => { Gives::OneOf(&[Base::Void]) };
    ((new $base:ident)) => { Gives::New(Base::$base) };
    (($($base:ident)|+)) => { Gives::OneOf(&[$(Base::$base),+]) };
    ($other:ident) => { Gives::$other };
}

macro_rules! signature {
    (($($operand:ident),*) $($rest:tt)*) => {
        super::rows::signature!(false [$($operand)*] $($rest)*)
    };
    (($($operand:ident,)* ..) $($rest:tt)*) => {
        super::rows::signature!(true [$($operand)*] $($rest)*)
    };
    ($is_variadic:literal [$($operand:ident)*] $result:tt $effect:ident $totality:ident) => {
        &Signature {
            operands: &[$(super::rows::wanted!($operand)),*],
            is_variadic: $is_variadic,
            gives: super::rows::gives!($result),
            effect: Effect::$effect,
            totality: Totality::$totality,
        }
    };
}

/// Calls a method as generated code does, which shows that its Rust signature fits its row.
macro_rules! call {
    ($run:ident.$method:ident($site:ident, $all:ident: (Number, Number))) => {
        // Generated code may own or borrow either number, so this does one of each.
        $run.$method::<true, true>($site, $all[0].own(), $all[1])
    };
    ($run:ident.$method:ident($site:ident, $all:ident: ())) => {
        $run.$method($site)
    };
    ($run:ident.$method:ident($site:ident, $all:ident: ($($operand:ident),*))) => {{
        let mut rest = $all.iter().copied();
        $run.$method($site, $(super::rows::pass!($operand rest.next().expect("too few operands"))),*)
    }};
    ($run:ident.$method:ident($site:ident, $all:ident: ($($operand:ident,)* ..))) => {
        $run.$method($site, $all)
    };
}

/// A method takes over the operand that it stores, and borrows the others.
macro_rules! pass {
    (Stored $operand:expr) => {
        $operand.own()
    };
    ($other:ident $operand:expr) => {
        $operand
    };
}

/// A method that gives a boolean or `(void)` gives it without an owner.
macro_rules! owned {
    (Boolean $result:expr) => {
        $result.map(Ref::own)
    };
    (Void $result:expr) => {
        $result.map(Ref::own)
    };
    ($other:tt $result:expr) => {
        $result
    };
}

macro_rules! primitives {
    ($(
        $variant:ident $name:literal $method:ident $operands:tt -> $result:tt,
        $effect:ident, $totality:ident;
    )*) => {
        /// A function that is built in.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Primitive {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Primitive {
            /// In the order of the table.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// How programs spell it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The record that stands for it once it is defunctionalized.
            pub fn record_name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($variant),)*
                }
            }

            /// The method of [`Run`] that implements it.
            pub fn method(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($method),)*
                }
            }

            /// What it takes, gives and does.
            pub(super) fn signature(self) -> &'static Signature {
                match self {
                    $(Self::$variant => super::rows::signature!($operands $result $effect $totality),)*
                }
            }
        }

        impl Run<'_> {
            /// Applies a primitive to as many operands as it takes.
            // It is inline so that only the crates that use it compile all the primitives.
            #[inline]
            pub fn apply(self, site: u32, primitive: Primitive, operands: &[Ref<'_>]) -> Outcome {
                match primitive {
                    $(Primitive::$variant => super::rows::owned!(
                        $result super::rows::call!(self.$method(site, operands: $operands))
                    ),)*
                }
            }
        }
    };
}

pub(super) use {call, gives, owned, pass, primitives, signature, wanted};
