(* The evaluators as an OCaml programmer writes them: typed, in direct style,
   with interned names. Usage: peer PROGRAM < INPUT *)

let () =
  let load = List.assoc Sys.argv.(1)
      ["cek", Cek.load; "nbe", Nbe.load; "imp", Imp.load; "shift", Shift.load;
       "thunk", Thunk.load; "search", Search.load; "stream", Streams.load; "monad", Monad.load] in
  let run = load (Sexp.parse (read_line ())) in
  Printf.printf "%d\n" (run ())
