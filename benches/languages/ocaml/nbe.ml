open Sexp

type term = Var of int | App of term * term | Lam of term
type sem = Closure of term * sem list | Level of int | Stuck of sem * sem

let rec read = function
  | R ("Var", [I n]) -> Var n
  | R ("App", [a; b]) -> App (read a, read b)
  | R ("Lam", [b]) -> Lam (read b)
  | _ -> failwith "bad input"

let rec eval term env = match term with
  | Var index -> Env.nth env index
  | Lam body -> Closure (body, env)
  | App (f, arg) ->
    let f = eval f env in
    let arg = eval arg env in
    match f with Closure (body, env) -> eval body (arg :: env) | _ -> Stuck (f, arg)

let rec read_back depth = function
  | Closure (body, env) -> Lam (read_back (depth + 1) (eval body (Level depth :: env)))
  | Level level -> Var (depth - level - 1)
  | Stuck (f, arg) -> let f = read_back depth f in App (f, read_back depth arg)

let rec size = function
  | Var _ -> 1
  | App (f, arg) -> let f = size f in f + size arg + 1
  | Lam body -> size body + 1

let load input = let term = read input in fun () -> size (read_back 0 (eval term []))
