#lang racket
;; Expressions with two kinds of choice. `Amb` takes one side, as the run's list
;; of choices says; `Both` takes each in turn, by calling its continuation twice.
(require "../../semt-cli/racket/idl.rkt")

; begin interpreter
(def-data Expr
  Integer
  {Div Expr Expr}
  {Amb Expr Expr}
  {Both Expr Expr}
  {Default Expr Integer})

(def eval (expr)
  (match expr
    ([Integer n] n)
    ({Div a b}
      (match* ((eval a) (eval b))
        ((_ 0) (raise "division by zero"))
        ((m n) (/ m n))))
    ({Amb a b} (eval (choose a b)))
    ({Both a b} (eval (shift k (append (k a) (k b)))))
    ({Default body n} (try (eval body) (_ n)))))

(def main ([Expr expr]) (list (eval expr)))
; end interpreter

(module+ test
  (require rackunit (submod "../../semt-cli/racket/idl.rkt" choices))

  (test-case "a continuation runs once for each side, with its handlers"
    (check-equal? (main {Div {Both 6 12} {Both 2 3}}) '(3 2 6 4))
    (check-equal? (main {Default {Div 6 {Both 0 2}} -1}) '(-1 3))
    (check-exn exn:fail:contract? (λ () (main {Div 6 {Both 2 0}}))))

  (test-case "each call of a continuation chooses afresh"
    (define expr {Div {Both 6 12} {Amb 2 3}})
    (check-equal? (main expr) '(3 6))
    (check-equal? (with-choices '(1) (main expr)) '(2 6))
    (check-exn exn:fail:contract? (λ () (with-choices '(2) (main expr))))))
