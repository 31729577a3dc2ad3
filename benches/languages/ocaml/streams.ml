(* The standard library has a module Stream already. Its Seq is the stream of stream.idl. *)

open Sexp
open Env

type expr = Var of string | Num of int | Add of expr * expr | Mul of expr * expr
type query = Yield of expr | From of expr | Range of expr * expr | For of string * query * query
           | WhenEqual of expr * expr * query | Take of expr * query

let rec expr = function
  | S x -> Var x
  | I n -> Num n
  | R ("Add", [a; b]) -> Add (expr a, expr b)
  | R ("Mul", [a; b]) -> Mul (expr a, expr b)
  | _ -> failwith "bad input"
let rec read = function
  | R ("Yield", [e]) -> Yield (expr e)
  | R ("From", [e]) -> From (expr e)
  | R ("Range", [a; b]) -> Range (expr a, expr b)
  | R ("For", [S x; source; body]) -> For (x, read source, read body)
  | R ("WhenEqual", [a; b; body]) -> WhenEqual (expr a, expr b, read body)
  | R ("Take", [n; source]) -> Take (expr n, read source)
  | _ -> failwith "bad input"

let rec value_of e env = match e with
  | Var x -> lookup x env
  | Num n -> n
  | Add (a, b) -> value_of a env + value_of b env
  | Mul (a, b) -> value_of a env * value_of b env

let rec from n () = Seq.Cons (n, from (n + 1))
let rec range low high () = if low > high then Seq.Nil else Seq.Cons (low, range (low + 1) high)
let rec take n stream () =
  if n = 0 then Seq.Nil
  else match stream () with
    | Seq.Nil -> Seq.Nil
    | Seq.Cons (head, tail) -> Seq.Cons (head, take (n - 1) tail)
(* Seq.flat_map fuses these two, which would be another algorithm. *)
let rec append first second () = match first () with
  | Seq.Nil -> second ()
  | Seq.Cons (head, tail) -> Seq.Cons (head, append tail second)
let rec flat_map f stream () = match stream () with
  | Seq.Nil -> Seq.Nil
  | Seq.Cons (head, tail) -> append (f head) (flat_map f tail) ()

let rec run query env = match query with
  | Yield e -> fun () -> Seq.Cons (value_of e env, Seq.empty)
  | From start -> from (value_of start env)
  | Range (low, high) -> range (value_of low env) (value_of high env)
  | For (x, source, body) -> flat_map (fun v -> run body (Bound (x, v, env))) (run source env)
  | WhenEqual (a, b, body) -> fun () -> if value_of a env = value_of b env then run body env () else Seq.Nil
  | Take (count, source) -> take (value_of count env) (run source env)

let load input = let query = read input in fun () -> Seq.fold_left ( + ) 0 (run query Empty)
