// Wrappers whose lines are those of their calls in `commented.rs`.

macro_rules! same_line_elsewhere {
    ($($user:tt)*) => { renamed::idl! { $($user)*
                                                                      (def / (a b) (- a b))
    } };
}

macro_rules! comment_elsewhere {
    ($($user:tt)*) => { renamed::idl! {
        ;; Short.
        $($user)*
    } };
}
