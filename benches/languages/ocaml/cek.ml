open Sexp

type expr = Var of string | Num of int | Lam of string * expr | Rec of string * string * expr
          | App of expr * expr | Add of expr * expr | IfLess of expr * expr * expr * expr
type value = Int of int | Closure of string * expr * env | RecClosure of string * string * expr * env
and env = Empty | Bound of string * value * env

let rec read = function
  | S x -> Var x
  | I n -> Num n
  | R ("Lam", [S x; b]) -> Lam (x, read b)
  | R ("Rec", [S f; S x; b]) -> Rec (f, x, read b)
  | R ("App", [a; b]) -> App (read a, read b)
  | R ("Add", [a; b]) -> Add (read a, read b)
  | R ("IfLess", [a; b; y; n]) -> IfLess (read a, read b, read y, read n)
  | _ -> failwith "bad input"

let rec lookup x = function
  | Empty -> failwith "unbound variable"
  | Bound (key, v, rest) -> if key == x then v else lookup x rest
let int = function Int n -> n | _ -> failwith "not an integer"

let rec eval expr env = match expr with
  | Var x -> lookup x env
  | Num n -> Int n
  | Lam (x, b) -> Closure (x, b, env)
  | Rec (f, x, b) -> RecClosure (f, x, b, env)
  | Add (a, b) -> let a = int (eval a env) in Int (a + int (eval b env))
  | IfLess (a, b, y, n) -> let a = int (eval a env) in eval (if a < int (eval b env) then y else n) env
  | App (f, arg) ->
    let f = eval f env in
    let arg = eval arg env in
    match f with
    | Closure (x, b, env) -> eval b (Bound (x, arg, env))
    | RecClosure (self, x, b, env) -> eval b (Bound (x, arg, Bound (self, f, env)))
    | Int _ -> failwith "not a function"

let load input = let expr = read input in fun () -> int (eval expr Empty)
