#lang racket
;; A language with mutable variables, floats, functions of several parameters and
;; exceptions. Each is the same feature of IDL, and the machine keeps the boxes
;; but unwinds its stack frame by frame.
(require "../../semt-cli/racket/idl.rkt")

; begin interpreter
(def-data Expr
  Float
  String
  {Op String Expr Expr}
  {If Expr Expr Expr}
  {Lam (List String) Expr}
  {Call Expr (List Expr)}
  {Set String Expr}
  {Block (List Expr)}
  {While Expr Expr}
  {Throw Expr}
  {Catch Expr String Expr})

(def-struct {Binding [String name] [Box cell]})

(def lookup #:atomic (env name)
  (match env
    ((list) (error (string-append "unbound variable " name)))
    ((cons {Binding key cell} _) #:when (eq? key name) cell)
    ((cons _ rest) (lookup rest name))))

(def bind #:atomic (env names values)
  (match* (names values)
    (((list) (list)) env)
    (((cons name names) (cons value values))
      (bind (cons {Binding name (box value)} env) names values))
    ((_ _) (error "wrong number of arguments"))))

(def operate #:atomic (op a b)
  (match op
    ("+" (+ a b))
    ("-" (- a b))
    ("*" (* a b))
    ("/" (if (= b 0.0) (raise "division by zero") (/ a b)))
    ("<" (< a b))))

(def eval (expr env)
  (match expr
    ([Float x] x)
    ([String name] (unbox (lookup env name)))
    ({Op op a b} (operate op (eval a env) (eval b env)))
    ({If test yes no} (if (eval test env) (eval yes env) (eval no env)))
    ({Lam params body} (fun (args) (eval body (bind env params args))))
    ({Call f args} ((eval f env) (eval-all args env)))
    ({Set name value} (set-box! (lookup env name) (eval value env)))
    ({Block exprs} (match (reverse (eval-all exprs env)) ((list) (void)) ((cons last _) last)))
    ({While test body}
      (cond
        ((eval test env) (eval body env) (eval expr env))
        (else (void))))
    ({Throw value} (raise (eval value env)))
    ({Catch body name handler}
      (try (eval body env)
        (thrown (eval handler (bind env (list name) (list thrown))))))))

(def eval-all (exprs env)
  (map (fun (expr) (eval expr env)) exprs))

(def main ([Expr expr]) (eval expr (list)))
; end interpreter

(module+ test
  (require rackunit)

  (define (with name value . exprs) {Call {Lam (list name) {Block exprs}} (list value)})

  (test-case "Newton's method finds a square root"
    (check-= (main (with "x" 2.0
                         {While {Op "<" 1.0e-12 {Op "-" {Op "*" "x" "x"} 2.0}}
                                {Set "x" {Op "/" {Op "+" "x" {Op "/" 2.0 "x"}} 2.0}}}
                         "x"))
             (sqrt 2.0)
             1.0e-12))

  (test-case "a closure shares its variable, and operands run from left to right"
    (define next {Call "next" '()})
    (define counter (with "n" 0.0 {Lam '() {Block (list {Set "n" {Op "+" "n" 1.0}} "n")}}))
    (check-equal? (main (with "next" counter {Op "/" next next})) 0.5))

  (test-case "an exception abandons the rest, and keeps what was assigned"
    (define body {Block (list {Set "x" 2.0} {Throw 0.5} {Set "x" 3.0})})
    (check-equal? (main (with "x" 1.0 {Catch body "e" {Op "+" "x" "e"}})) 2.5)
    (check-equal? (main {Catch {Op "/" 1.0 0.0} "e" "e"}) "division by zero"))

  (test-case "an error is not caught, and an uncaught exception is a fault"
    (check-exn #rx"^unbound variable y$" (λ () (main {Catch "y" "e" 0.0})))
    (check-exn exn:fail:contract? (λ () (main {Throw 1.5})))))
