open Sexp

type expr = Var of int | Num of int | Lam of expr | App of expr * expr
          | Add of expr * expr | Reset of expr | Shift of expr
type value = Int of int | Fn of (value -> (value -> value) -> value)

let rec read = function
  | R ("Var", [I n]) -> Var n
  | R ("Num", [I n]) -> Num n
  | R ("Lam", [b]) -> Lam (read b)
  | R ("App", [a; b]) -> App (read a, read b)
  | R ("Add", [a; b]) -> Add (read a, read b)
  | R ("Reset", [b]) -> Reset (read b)
  | R ("Shift", [b]) -> Shift (read b)
  | _ -> failwith "bad input"

let int = function Int n -> n | Fn _ -> failwith "not an integer"
let call f arg k = match f with Fn f -> f arg k | Int _ -> failwith "not a function"

let rec eval expr env k = match expr with
  | Var index -> k (Env.nth env index)
  | Num n -> k (Int n)
  | Lam body -> k (Fn (fun arg k -> eval body (arg :: env) k))
  | App (f, arg) -> eval f env (fun f -> eval arg env (fun arg -> call f arg k))
  | Add (a, b) -> eval a env (fun a -> eval b env (fun b -> k (Int (int a + int b))))
  | Reset body -> k (eval body env Fun.id)
  | Shift body -> eval body (Fn (fun arg outer -> outer (k arg)) :: env) Fun.id

let load input = let expr = read input in fun () -> int (eval expr [] Fun.id)
