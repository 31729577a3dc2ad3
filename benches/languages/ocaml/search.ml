open Sexp
open Env

type expr = Var of string | Num of int | Add of expr * expr | To of expr * expr | Equal of expr * expr
          | Or of expr * expr | And of expr * expr | Not of expr | Let of string * expr * expr

let rec read = function
  | S x -> Var x
  | I n -> Num n
  | R ("Add", [a; b]) -> Add (read a, read b)
  | R ("To", [a; b]) -> To (read a, read b)
  | R ("Equal", [a; b]) -> Equal (read a, read b)
  | R ("Or", [a; b]) -> Or (read a, read b)
  | R ("And", [a; b]) -> And (read a, read b)
  | R ("Not", [a]) -> Not (read a)
  | R ("Let", [S x; a; b]) -> Let (x, read a, read b)
  | _ -> failwith "bad input"

let rec count_up low high succeed fail =
  if low > high then fail () else succeed low (fun () -> count_up (low + 1) high succeed fail)

let rec eval expr env succeed fail = match expr with
  | Var x -> succeed (lookup x env) fail
  | Num n -> succeed n fail
  | Add (a, b) -> eval_both a b env (fun x y retry -> succeed (x + y) retry) fail
  | To (a, b) -> eval_both a b env (fun x y retry -> count_up x y succeed retry) fail
  | Equal (a, b) -> eval_both a b env (fun x y retry -> if x = y then succeed y retry else retry ()) fail
  | Or (a, b) -> eval a env succeed (fun () -> eval b env succeed fail)
  | And (a, b) -> eval a env (fun _ retry -> eval b env succeed retry) fail
  | Not a -> eval a env (fun _ _ -> fail ()) (fun () -> succeed 0 fail)
  | Let (name, a, body) -> eval a env (fun x retry -> eval body (Bound (name, x, env)) succeed retry) fail

and eval_both a b env combine fail =
  eval a env (fun x retry -> eval b env (fun y retry -> combine x y retry) retry) fail

let load input =
  let expr = read input in
  fun () -> eval expr Empty (fun _ retry -> 1 + retry ()) (fun () -> 0)
