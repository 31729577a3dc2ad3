#lang racket
;; Normalization by evaluation for the lambda calculus with de Bruijn indices.
;; The machine is a strong CEK machine with two kinds of continuation: one
;; awaits a value, the other a piece of the normal form.
(require "../../semt-cli/racket/idl.rkt")

; begin interpreter
(def-data Term
  Integer
  {Lam Term}
  {App Term Term})

;; A variable counts binders from the root, so it needs no shifting.
(def-data Value
  {Lambda Any}
  {Variable [Integer level]}
  {Neutral Value Value})

(def-data Env
  {Empty}
  {Bind Value Env})

(def lookup #:atomic (env index)
  (match env
    ({Empty} (error "unbound variable"))
    ({Bind value rest} (if (eq? index 0) value (lookup rest (- index 1))))))

(def eval (term env)
  (match term
    ([Integer index] (lookup env index))
    ({Lam body}
      {Lambda
        (fun #:name Closure #:apply enter (value)
          (eval body {Bind value env}))})
    ({App operator operand}
      (let head (eval operator env))
      (let value (eval operand env))
      (match head
        ({Lambda fn} (fn value))
        (_ {Neutral head value})))))

(def quote (value depth)
  (match value
    ({Lambda fn} {Lam (quote (fn {Variable depth}) (+ depth 1))})
    ({Variable level} (- (- depth level) 1))
    ({Neutral head argument} {App (quote head depth) (quote argument depth)})))

;; Not written inside main, which would start two runs and need two Halt frames.
(def normalize (term) (quote (eval term {Empty}) 0))

(def main ([Term term]) (normalize term))
; end interpreter

(module+ test
  (require rackunit)

  (define (church n)
    {Lam {Lam (for/fold ([term 0]) ([_ n]) {App 1 term})}})

  (test-case "a redex under a lambda is reduced"
    (check-equal? (main {Lam {App {Lam 0} 0}}) {Lam 0}))

  (test-case "substitution captures nothing"
    (check-equal? (main {Lam {App {Lam {Lam 1}} 0}}) {Lam {Lam 1}}))

  (test-case "applying one numeral to another gives a power"
    (for* ([base (in-range 4)] [exponent (in-range 1 4)])
      (check-equal? (main {App (church exponent) (church base)})
                    (church (expt base exponent)))))

  (test-case "an index needs a binder"
    (check-exn #rx"^unbound variable$" (λ () (main {Lam 1})))))
