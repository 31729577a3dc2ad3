#lang racket
;; Call by value with arithmetic and the control operators shift and reset.
;; The evaluator passes the context up to the nearest reset. The derivation adds
;; the stack of enclosing contexts, so the machine has two layers of
;; continuations.
(require "../../semt-cli/racket/idl.rkt")

; begin interpreter
(def-data Term
  String
  Integer
  {Lam String Term}
  {App Term Term}
  {Op String Term Term}
  {If Term Term Term}
  {Reset Term}
  {Shift String Term})

(def bind #:atomic (env key value)
  (fun #:atomic #:no-defun (name)
    (if (eq? name key) value (env name))))

(def primitive #:atomic (op a b)
  (match op
    ("+" (+ a b))
    ("-" (- a b))
    ("*" (* a b))
    ("<" (< a b))
    ("=" (eq? a b))
    (_ (error "unknown operator"))))

(def eval (term env context)
  (match term
    ([String name] (context (env name)))
    ([Integer n] (context n))
    ({Lam param body}
      (context
        (fun #:name Closure #:apply apply (value caller)
          (eval body (bind env param value) caller))))
    ({App operator operand}
      (eval operator env
        (fun (fn) (eval operand env (fun (value) (fn value context))))))
    ({Op op left right}
      (eval left env
        (fun (a) (eval right env (fun (b) (context (primitive op a b)))))))
    ({If test yes no}
      (eval test env
        (fun (value) (if value (eval yes env context) (eval no env context)))))
    ({Reset body} (context (delimit body env)))
    ({Shift name body}
      (delimit body
        (bind env name
          (fun #:name Captured (value caller) (caller (context value))))))))

;; The only place that makes an empty context, so that it is one record.
(def delimit (term env)
  (eval term env (fun #:name Empty #:apply plug (value) value)))

(def main ([Term term])
  (delimit term (fun #:atomic #:no-defun (name) (error "unbound variable"))))
; end interpreter

(module+ test
  (require rackunit)

  (test-case "a context can be used twice"
    (define twice {Shift "k" {App "k" {App "k" 100}}})
    (check-equal? (main {Op "+" 1 {Reset {Op "+" 10 twice}}}) 121))

  (test-case "a context is dropped up to the nearest reset"
    (check-equal? (main {Op "+" 1 {Reset {Op "*" 1000 {Shift "k" 5}}}}) 6))

  (test-case "a context outlives its reset"
    (define triple {Reset {Op "*" 3 {Shift "k" "k"}}})
    (check-equal? (main {App {Lam "f" {App "f" {App "f" 5}}} triple}) 45))

  (test-case "a context is named in the body of its shift only"
    (check-exn #rx"^unbound variable$"
               (λ () (main {Op "+" {Shift "k" {App "k" 1}} {App "k" 2}})))))
