(* Environments, by de Bruijn index and by interned name. *)

let rec nth env index = match env with
  | [] -> failwith "unbound variable"
  | v :: rest -> if index = 0 then v else nth rest (index - 1)

type 'a t = Empty | Bound of string * 'a * 'a t

let rec lookup name = function
  | Empty -> failwith "unbound variable"
  | Bound (key, v, rest) -> if key == name then v else lookup name rest
