#lang racket
;; An imperative language with assignment, conditionals and while loops. The
;; result is the final store, a function from names to values, in the evaluator
;; and in the machine alike.
(require "../../semt-cli/racket/idl.rkt")

; begin interpreter
(def-data Expr
  String
  Integer
  {Op String Expr Expr})

(def-data Command
  {Skip}
  {Assign String Expr}
  {Seq Command Command}
  {If Expr Command Command}
  {While Expr Command})

;; With both annotations a store stays a function that Racket can call.
(def empty-store #:atomic #:no-defun (name) (error "unassigned variable"))

(def update #:atomic (store key value)
  (fun #:atomic #:no-defun (name)
    (if (eq? name key) value (store name))))

;; An expression always ends and changes nothing, so it needs no transitions.
(def eval #:atomic (expr store)
  (match expr
    ([String name] (store name))
    ([Integer n] n)
    ({Op op left right}
      (let a (eval left store))
      (let b (eval right store))
      (match op
        ("+" (+ a b))
        ("-" (- a b))
        ("*" (* a b))
        ("/" (/ a b))
        ("<" (< a b))
        ("=" (eq? a b))
        (_ (error "unknown operator"))))))

(def run (command store)
  (match command
    ({Skip} store)
    ({Assign name expr} (update store name (eval expr store)))
    ({Seq first next} (run next (run first store)))
    ({If test yes no} (if (eval test store) (run yes store) (run no store)))
    ;; Unrolling into Seq leaves the machine with a single kind of frame.
    ({While test body}
      (if (eval test store) (run {Seq body command} store) store))))

(def main ([Command command]) (run command empty-store))
; end interpreter

(module+ test
  (require rackunit)

  (define (block . commands) (foldr Seq {Skip} commands))

  (test-case "a loop computes a factorial that outgrows 64 bits"
    (define store
      (main (block {Assign "n" 25}
                   {Assign "f" 1}
                   {While {Op "<" 0 "n"}
                          (block {Assign "f" {Op "*" "f" "n"}}
                                 {Assign "n" {Op "-" "n" 1}})})))
    (check-equal? (store "f") (apply * (range 1 26)))
    (check-equal? (store "n") 0))

  (test-case "only one arm of a conditional runs"
    (let ([store (main {If {Op "=" 1 1} {Assign "yes" 1} {Assign "no" 1}})])
      (check-equal? (store "yes") 1)
      (check-exn #rx"^unassigned variable$" (λ () (store "no")))))

  (test-case "division truncates, and faults on zero"
    (check-equal? ((main {Assign "x" {Op "/" -7 2}}) "x") -3)
    (check-exn exn:fail:contract? (λ () (main {Assign "x" {Op "/" 1 0}})))))
