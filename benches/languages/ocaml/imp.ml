open Sexp

type expr = Num of int | Var of string | Add of expr * expr | Sub of expr * expr
type cmd = Skip | Set of string * expr | Seq of cmd * cmd
         | IfLess of expr * expr * cmd * cmd | WhileLess of expr * expr * cmd
type store = Empty | Slot of string * int * store

let rec expr = function
  | I n -> Num n
  | S x -> Var x
  | R ("Add", [a; b]) -> Add (expr a, expr b)
  | R ("Sub", [a; b]) -> Sub (expr a, expr b)
  | _ -> failwith "bad input"
let rec read = function
  | R ("Skip", []) -> Skip
  | R ("Set", [S x; e]) -> Set (x, expr e)
  | R ("Seq", [a; b]) -> Seq (read a, read b)
  | R ("IfLess", [a; b; y; n]) -> IfLess (expr a, expr b, read y, read n)
  | R ("WhileLess", [a; b; c]) -> WhileLess (expr a, expr b, read c)
  | _ -> failwith "bad input"

let rec get store name = match store with
  | Empty -> 0
  | Slot (key, v, rest) -> if key == name then v else get rest name
let rec save store name v = match store with
  | Empty -> Slot (name, v, Empty)
  | Slot (key, old, rest) -> if key == name then Slot (key, v, rest) else Slot (key, old, save rest name v)
let rec value_of e store = match e with
  | Num n -> n
  | Var x -> get store x
  | Add (a, b) -> value_of a store + value_of b store
  | Sub (a, b) -> value_of a store - value_of b store
let rec exec cmd store = match cmd with
  | Skip -> store
  | Set (x, e) -> save store x (value_of e store)
  | Seq (a, b) -> exec b (exec a store)
  | IfLess (a, b, y, n) -> exec (if value_of a store < value_of b store then y else n) store
  | WhileLess (a, b, c) -> if value_of a store < value_of b store then exec cmd (exec c store) else store

let load input = let cmd = read input in fun () -> get (exec cmd Empty) (intern "out")
