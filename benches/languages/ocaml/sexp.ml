(* Values in IDL notation. Names are interned, so that == compares them. *)

type sexp = I of int | S of string | R of string * sexp list

let names : (string, string) Hashtbl.t = Hashtbl.create 16
let intern s = try Hashtbl.find names s with Not_found -> Hashtbl.add names s s; s

let parse text =
  let at = ref 0 in
  let until stop =
    let start = !at in
    while !at < String.length text && not (stop text.[!at]) do incr at done;
    String.sub text start (!at - start) in
  let word () = until (fun c -> c = ' ' || c = '}') in
  let rec value () =
    match text.[!at] with
    | '{' -> incr at; let tag = word () in R (tag, fields ())
    | '"' -> incr at; let s = until (( = ) '"') in incr at; S (intern s)
    | _ -> I (int_of_string (word ()))
  and fields () =
    incr at;
    if text.[!at - 1] = '}' then [] else let first = value () in first :: fields () in
  value ()
