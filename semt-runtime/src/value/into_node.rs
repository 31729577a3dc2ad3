//! What the constructors of generated types take where a field holds a [`Node`].

use std::marker::PhantomData;

use super::node::Node;
use crate::Value;

/// Whatever converts into `T`, or a `Node<T>`, owned or borrowed.
///
/// `Way` only keeps the implementations apart; rustc infers it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not convert into `{T}`, and is no `Node<{T}>`"
)]
pub trait IntoNode<T, Way> {
    /// The field.
    fn into_node(self) -> Node<T>;
}

pub struct Converted;
pub struct Held;

impl<T: Into<Value>, X: Into<T>> IntoNode<T, Converted> for X {
    fn into_node(self) -> Node<T> {
        Node::from(self.into())
    }
}

impl<T: Generated<FromNode = Holds<false>>> IntoNode<T, Held> for Node<T> {
    fn into_node(self) -> Self {
        self
    }
}

impl<T: Generated<FromBorrowedNode = Holds<false>>> IntoNode<T, Held> for &Node<T> {
    fn into_node(self) -> Node<T> {
        self.clone()
    }
}

/// Says whether a user has written `From<Node<Self>>`. A node then takes that way, as two ways
/// would leave rustc undecided.
pub trait Generated {
    /// `Holds<true>` if `Node<Self>` converts.
    type FromNode;
    /// `Holds<true>` if `&Node<Self>` converts.
    type FromBorrowedNode;
}

/// A truth as a type.
pub struct Holds<const TRUTH: bool>;

/// `Converts::<X, T>::HOLDS`, for known types. An inherent constant hides that of [`Otherwise`].
pub struct Converts<X, T>(PhantomData<(X, T)>);

impl<X: Into<T>, T> Converts<X, T> {
    /// `X` converts into `T`.
    pub const HOLDS: bool = true;
}

/// What [`Converts`] falls back on.
pub trait Otherwise {
    /// `X` does not convert into `T`.
    const HOLDS: bool = false;
}

impl<X, T> Otherwise for Converts<X, T> {}
