#lang racket
;; The pure lambda calculus under call by value. A free variable evaluates to
;; its own name, so that a program can answer with something besides a closure.
;; The machine is the CEK machine: three frames and one closure record.
(require "../../semt-cli/racket/idl.rkt")

; begin interpreter
(def-data Term
  String
  {Lam String Term}
  {App Term Term})

;; Environments stay functions, because the CEK machine leaves them abstract.
(def bind #:atomic (env key value)
  (fun #:atomic #:no-defun (name)
    (if (eq? name key) value (env name))))

(def eval (term env)
  (match term
    ([String name] (env name))
    ({Lam param body}
      (fun #:name Closure (value) (eval body (bind env param value))))
    ({App operator operand} ((eval operator env) (eval operand env)))))

(def main ([Term term])
  (eval term (fun #:atomic #:no-defun (name) name)))
; end interpreter

(module+ test
  (require rackunit)

  (define (lam params body) (foldr Lam body params))
  (define (app operator . operands)
    (for/fold ([term operator]) ([operand operands]) {App term operand}))

  (define S (lam '("x" "y" "z") (app "x" "z" (app "y" "z"))))
  (define K (lam '("x" "y") "x"))

  (test-case "S K K is the identity"
    (check-equal? (main (app S K K "a")) "a"))

  (test-case "scope is static"
    (define caller {Lam "f" {App {Lam "x" {App "f" "x"}} "dynamic"}})
    (check-equal? (main {App {Lam "x" {App caller {Lam "u" "x"}}} "static"})
                  "static"))

  (test-case "an operand is evaluated even if it is not used"
    (check-exn exn:fail:contract? (λ () (main (app K "done" {App "f" "x"})))))

  (test-case "main takes only terms"
    (check-exn #rx"Lam expects Term, given 1" (λ () (main {Lam "x" 1})))))
