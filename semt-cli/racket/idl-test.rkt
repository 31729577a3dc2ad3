#lang racket
(require rackunit syntax/macro-testing "idl.rkt")

;; Evaluates a body with IDL's meanings.
(define-syntax-rule (idl form ...) ((fun () form ...)))

(define-syntax-rule (check-faults term ...)
  (begin (check-exn exn:fail:contract? (fun () term) (~s 'term)) ...))

(define-syntax-rule (check-results [term expected] ...)
  (begin (check-equal? (idl term) expected (~s 'term)) ...))

(define-syntax-rule (check-refused message form)
  (check-exn message (λ () (convert-syntax-error form))))

;; Each definition comes before what it refers to.
(def main #:atomic ([Tree tree] [Any _] [Loop again])
  (match again
    (#t (main neg neg #f))
    (_ tree)))
(def-data Tree Integer Pair Box {Leaf} {Node [Tree child] [Tree child]})
(def-data Loop Pool Boolean)
(def-data Pool Loop Cell)
(def-data Pair String {Pair Integer [String Text]})
(def-struct {Box content})

(def-opaque Cell)
(def-extern make-cell (Integer) Cell)
(struct Cell (content))
(define (make-cell n) (Cell n))

(test-case "records are transparent and print as IDL"
  (check-equal? (idl {Node {Leaf} 1}) (Node (Leaf) 1))
  (check-not-equal? {Node 1 2} {Pair 1 2})
  (for ([show (list ~a ~s ~v)])
    (check-equal? (show {Node {Leaf} {Pair -5 #t}}) "{Node {Leaf} {Pair -5 #t}}"))
  (check-equal? (~a {Box "\"\\\n\t\e\0 λ"}) "{Box \"\\\"\\\\\\n\\t\\e\\u0000 λ\"}")
  (check-equal? (~a {Box neg}) "{Box #<function>}"))

(test-case "branches are tried in order"
  (def kind (value)
    (match value
      (0 "zero")
      ["" "empty"]
      (#f "false")
      ([Integer n] (let m (neg n)) m)
      ([String _] "string")
      ([Boolean b] b)
      ({Node {Leaf} ___} ___)
      ({Node _ _} "node")
      (else "other")))
  (check-equal? (map kind (list 0 "" #f 1 "s" #t {Node {Leaf} 7} {Node 1 2} 1.0))
                '("zero" "empty" "false" -1 "string" #t 7 "node" "other"))
  (check-faults (match 1) (match 1 (2 3))))

(test-case "let has two forms and is not recursive"
  (check-equal? (idl (let x 1) (let x (+ x 1)) (let {Box y} {Box x}) y) 2)
  (check-results [(let {Leaf} {Leaf} (let _ 1) 2) 2]
                 [(let [Integer n] 1 n) 1]
                 [(let x ((fun () neg)) (x 1)) -1])
  (check-faults (let {Leaf} 1 2)))

(test-case "annotations and the types of other functions are ignored"
  (def third #:atomic #:name Third #:apply call (_ _ [Integer x]) x)
  (check-results [(third 1 2 "x") "x"]
                 [((fun #:no-defun ([String _] [Leaf x]) x) 1 2) 2]))

(test-case "main checks its arguments in full"
  (for ([tree (list 1 "s" {Pair 1 "s"} {Box {Leaf}} {Node {Leaf} {Node 1 2}})])
    (check-equal? (main tree tree #f) tree))
  (for ([tree (list #t 1.0 {Pair "s" 1} {Box neg} {Node 1 {Node 2 #t}})])
    (check-exn exn:fail:contract? (λ () (main tree 0 #f))))
  (for ([any (list neg 'symbol 1/2 {Box {Box neg}} {Pair 1 2})])
    (check-exn exn:fail:contract? (λ () (main 0 any #f))))
  (check-exn #rx"main expects Loop, given 0" (λ () (main 0 0 0))))

(test-case "main checks a shared record once, and its own calls never"
  (define shared (for/fold ([tree 0]) ([_ 100]) {Node tree tree}))
  (check-true (eq? (main shared 0 #f) shared))
  (check-eq? (main 0 0 #t) neg))

(test-case "an error carries its text, and is no fault"
  (check-exn (λ (e) (and (exn:fail:user? e) (equal? (exn-message e) "100% ~a")))
             (fun () (error "100% ~a")))
  (check-exn #rx"^first$" (fun () (5 (error "first") (error "second"))))
  (check-faults (5 1) ({Leaf}) ((fun (x) x))))

(test-case "integers"
  (check-results [(/ -7 2) -3] [(remainder -7 2) -1] [(neg 3) -3]
                 [(- (* 2 3) (+ 1 1)) 4] [(= 1 1) #t] [(< 1 1) #f] [(> 2 1) #t]
                 [(<= 1 1) #t] [(>= 1 2) #f] [((fun (f) (f 7 2)) /) 3])
  (check-faults (/ 1 0) (remainder 1 0) (+ 1 "1") (neg #t) (= "a" "a")
                ((fun (f) (f 1 2 3)) +)))

(test-case "strings"
  (check-results [(string-append "a" "b") "ab"] [(string-length "żółć") 4]
                 [(string=? "a" "a") #t] [(string<? "b" "a") #f]
                 [(number->string -12) "-12"] [(string->number "+012") 12])
  (for ([text '("" "-" "1.0" "1/2" "1e3" "#x10" " 1" "1\n")])
    (check-false (idl (string->number text))))
  (check-faults (string-append "a" "b" "c") (string-length 1) (number->string "1")))

(test-case "eq? compares base values"
  (check-results [(eq? (* 10000000000 10000000000) 100000000000000000000) #t]
                 [(eq? (string-append "a" "b") "ab") #t]
                 [(eq? 1 "1") #f] [(eq? {Leaf} 1) #f] [(eq? #t neg) #f])
  (check-faults (eq? {Leaf} {Leaf}) (eq? neg neg) (eq? neg {Leaf})))

(test-case "connectives skip an operand only when called by name"
  (check-results [(and #f (error "no")) #f] [(or #t (error "no")) #t]
                 [(and #t 1) 1] [(let f or (f #f 1)) 1] [(if (not #t) 1 2) 2])
  (check-exn #rx"^strict$" (fun () (let f and) (f #f (error "strict"))))
  (check-faults (and 1 #t) (or 1 #t) (let f or (f 1 #t)) (not 1) (if 1 2 3)))

(test-case "externs and opaque types refer to Racket's definitions"
  (check-results [(match (make-cell 1) ([Integer n] n) ([Cell _] "cell")) "cell"]
                 [(match 1 ([Cell c] c) (_ "other")) "other"])
  (check-equal? (main 1 1 (Cell 1)) 1)
  (check-refused #rx"unbound" (def-extern missing () Integer))
  (check-refused #rx"unknown type" (def-extern make-cell (Intger) Cell)))

(test-case "forms outside the grammar are refused"
  (check-refused #rx"before the last term" (fun () 1 2))
  (check-refused #rx"expected more terms" (fun () (let x 1)))
  (check-refused #rx"pattern" (fun (x) (match x ((list y) y)))))

(test-case "outside def and fun, Racket is unchanged"
  (check-equal? (let loop ([n 3] [sum 0]) (if (= n 0) sum (loop (- n 1) (+ sum n 1))))
                9)
  (check-equal? (let ([x 1]) (if x (and x (or #f (/ x 2))) 0)) 1/2)
  (check-equal? (apply string-append '("a" "b" "c")) "abc")
  (check-equal? (match (list {Box 1}) [(list (and {Box x} (not 0))) #:when x x]) 1)
  (check-exn #rx"^who: 1$" (λ () (error 'who "~a" 1))))

(module shadowing racket
  (require "idl.rkt")
  (provide main)
  (def main ([Integer n]) (apply eval (if (and #f n) (+ 2 3) (cons 4 5))))
  (def apply (f x) (f x))
  (def eval (not) (neg not))
  (def if (a b c) (- a (- b c)))
  (def and (_ b) b)
  (def + (a b) (* a b))
  (def cons (a _) a))
(require (prefix-in shadowing: 'shadowing))

(test-case "a program's own names win"
  (check-equal? (shadowing:main 10) -8)
  (check-results [((fun (if error) (if error 2)) - 3) 1]))
