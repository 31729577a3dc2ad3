open Sexp
open Env

type expr = Var of string | Num of int | Rec of string * string * expr | App of expr * expr
          | Add of expr * expr | IfLess of expr * expr * expr * expr | Seq of expr * expr
          | Get | Put of expr | Throw of expr | Catch of expr * string * expr
type value = Int of int | Fn of (value -> computation)
and computation = value -> outcome
and outcome = Returned of value * value | Thrown of value * value

let rec read = function
  | S x -> Var x
  | I n -> Num n
  | R ("Rec", [S f; S x; b]) -> Rec (f, x, read b)
  | R ("App", [a; b]) -> App (read a, read b)
  | R ("Add", [a; b]) -> Add (read a, read b)
  | R ("IfLess", [a; b; y; n]) -> IfLess (read a, read b, read y, read n)
  | R ("Seq", [a; b]) -> Seq (read a, read b)
  | R ("Get", []) -> Get
  | R ("Put", [a]) -> Put (read a)
  | R ("Throw", [a]) -> Throw (read a)
  | R ("Catch", [b; S x; h]) -> Catch (read b, x, read h)
  | _ -> failwith "bad input"

let int = function Int n -> n | Fn _ -> failwith "not an integer"
let fn = function Fn f -> f | Int _ -> failwith "not a function"

let return v state = Returned (v, state)
let throw v state = Thrown (v, state)
let get state = Returned (state, state)
let put v _ = Returned (v, v)
let ( let* ) computation next state = match computation state with
  | Returned (v, state) -> next v state
  | thrown -> thrown
let catch computation handler state = match computation state with
  | Thrown (v, state) -> handler v state
  | returned -> returned

let rec eval expr env : computation = match expr with
  | Var x -> return (lookup x env)
  | Num n -> return (Int n)
  | Rec (self, x, b) -> return (recursive self x b env)
  | App (f, arg) -> let* f = eval f env in let* arg = eval arg env in fn f arg
  | Add (a, b) -> let* a = eval a env in let* b = eval b env in return (Int (int a + int b))
  | IfLess (a, b, y, n) -> let* a = eval a env in let* b = eval b env in eval (if int a < int b then y else n) env
  | Seq (a, b) -> let* _ = eval a env in eval b env
  | Get -> get
  | Put a -> let* v = eval a env in put v
  | Throw a -> let* v = eval a env in throw v
  | Catch (body, x, handler) -> catch (eval body env) (fun v -> eval handler (Bound (x, v, env)))

and recursive self x body env =
  Fn (fun arg -> eval body (Bound (x, arg, Bound (self, recursive self x body env, env))))

let load input =
  let expr = read input in
  fun () -> match eval expr Empty (Int 0) with
    | Returned (_, state) -> int state
    | Thrown _ -> failwith "uncaught exception"
