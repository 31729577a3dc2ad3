open Sexp
open Env

type expr = Var of string | Num of int | Lam of string * expr | Fix of string * expr
          | App of expr * expr | Sub of expr * expr | IfLess of expr * expr * expr * expr
type value = Int of int | Fn of ((unit -> value) -> value)

let rec read = function
  | S x -> Var x
  | I n -> Num n
  | R ("Lam", [S x; b]) -> Lam (x, read b)
  | R ("Fix", [S f; b]) -> Fix (f, read b)
  | R ("App", [a; b]) -> App (read a, read b)
  | R ("Sub", [a; b]) -> Sub (read a, read b)
  | R ("IfLess", [a; b; y; n]) -> IfLess (read a, read b, read y, read n)
  | _ -> failwith "bad input"

let int = function Int n -> n | Fn _ -> failwith "not an integer"
let call f thunk = match f with Fn f -> f thunk | Int _ -> failwith "not a function"

let rec eval expr env = match expr with
  | Var x -> let thunk = lookup x env in thunk ()
  | Num n -> Int n
  | Lam (x, b) -> Fn (fun thunk -> eval b (Bound (x, thunk, env)))
  | Fix (self, b) -> eval b (Bound (self, (fun () -> eval expr env), env))
  | App (f, arg) -> let f = eval f env in call f (fun () -> eval arg env)
  | Sub (a, b) -> let a = int (eval a env) in Int (a - int (eval b env))
  | IfLess (a, b, y, n) -> let a = int (eval a env) in eval (if a < int (eval b env) then y else n) env

let load input = let expr = read input in fun () -> int (eval expr Empty)
