#lang racket
(require racket/runtime-path rackunit syntax/macro-testing "idl.rkt" (submod "idl.rkt" choices))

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
  (check-results [(string-append) ""] [(string-append "a" "b" "c") "abc"]
                 [(substring "żółć" 1 3) "ół"])
  (check-faults (let f string-append (f "a" "b" "c")) (string-append "a" 1)
                (string-length 1) (number->string "1")
                (substring "a" 0) (substring "a" 0 2) (substring "ab" 2 1)))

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

;; What a value looks like as a field.
(define (printed value)
  (string-trim (string-trim (~a {Box value}) "{Box " #:right? #f) "}" #:left? #f))

(test-case "statements run in order, and guards fall through"
  (def classify (value)
    (let log (box (list)))
    (let note (fun (label answer) (set-box! log (cons label (unbox log))) answer))
    (match value
      ([Integer n] #:when (note 1 (< n 0)) (note 2 #t) (unbox log))
      (_ #:when (note 3 #f) "never")
      (_ (unbox log))))
  (check-equal? (map classify '(-1 1 "s")) '((2 1) (3 1) (3)))
  (check-faults (match 1 (_ #:when 1 2)) (match 1 (_ #:when #f 2)) (let _ 1 (/ 1 0) 2)))

(test-case "cond, match* and letrec"
  (check-results [(cond (#f (error "no")) (#t (let x 1) x) ((error "no") 2)) 1]
                 [(cond (#f 1) (else 2)) 2]
                 [(let else #f (cond (else 1) (#t 2))) 2]
                 [(match* (1 2) ((a b) #:when (> a b) a) ((_ 1) 0) ((_ b) b)) 2]
                 [(match* () (() 1)) 1]
                 [(letrec ((even? (fun (n) (or (= n 0) (odd? (- n 1)))))
                           (odd? (fun (n) (and (> n 0) (even? (- n 1))))))
                    (let n 7)
                    (odd? n))
                  #t])
  (check-faults (cond) (cond (#f 1)) (cond (1 2)) (match* (1 2) ((2 _) 0)) (match* (1))))

(test-case "an error takes any string"
  (check-exn #rx"^ab$" (fun () (error (string-append "a" "b"))))
  (check-faults (error 1)))

(test-case "floats"
  (check-results [(+ 0.5 (* 2.0 (- 2.0 1.0))) 2.5] [(/ 1.0 -0.0) -inf.0] [(neg 0.0) -0.0]
                 [(sqrt -1.0) +nan.0] [(floor -1.5) -2.0] [(< 1.0 +nan.0) #f]
                 [(exact->inexact 3) 3.0] [(inexact->exact 1.0e22) (expt 10 22)]
                 [(= 0.0 -0.0) #t] [(eq? 0.0 -0.0) #f] [(eq? 1 1.0) #f]
                 [(eq? +nan.0 (neg +nan.0)) #t] [(match 1.5 ([Integer _] 0) ([Float x] x)) 1.5])
  (check-results [(match -0.0 (0 1) (0.0 2) (-0.0 3)) 3] [(match (/ 0.0 0.0) (+nan.0 1)) 1])
  (check-faults (* 0 1.5) (< 1.5 1) (sqrt 4) (floor 1) (remainder 7.0 2.0)
                (inexact->exact 0.5) (inexact->exact +inf.0) (inexact->exact +nan.0)))

(test-case "a float prints with a point, and plainly unless it is extreme"
  (for ([text '("0.0" "-0.0" "1.5" "100.0" "0.0000001" "-0.00000015" "9.9e-8" "1.0e-8"
                "100000000000000000000.0" "123456789012345680000.0" "1.0e21" "-1.5e300"
                "5.0e-324" "+inf.0" "-inf.0" "+nan.0")])
    (define x (string->number text))
    (check-equal? (idl (number->string x)) text)
    (check-equal? (printed x) text)))

(test-case "lists"
  (check-results [(append (cons 1 (list)) (reverse (list 3 2))) '(1 2 3)]
                 [(length (list 1 2)) 2] [(list-ref (list 1 2) 1) 2] [(eq? (list) 1) #f])
  (check-faults (cons 1 2) (append (list) 1) (append (list) (list) (list)) (length 1)
                (reverse 1) (list-ref (list 1) 1) (list-ref (list 1) -1) (eq? (list) (list)))
  (check-equal? (printed (list 1.5 (list) (void) "s" {Leaf} (box 1) (vector) (make-hash)))
                "(list 1.5 (list) (void) \"s\" {Leaf} #<box> #<vector> #<hash>)"))

(test-case "list and or patterns"
  (def pick (value)
    (match value
      ((or (list x _) (list _ x)) #:when (> x 0) x)
      ((cons (or 0 "zero") rest) rest)
      ((list _ _ ___) ___)
      ((list) "empty")))
  (check-equal? (map pick '((1 2) (0 2) ("zero") (1 2 3) ())) '(1 (2) () 3 "empty"))
  (check-results [(let list 1 (let cons 2) (let (cons or (list)) (reverse '(3))) or) 3]))

(test-case "boxes, vectors and tables"
  (check-equal? (idl (let b (box 1))
                     (let v (make-vector 2 b))
                     (let h (make-hash))
                     (vector-set! v 0 h)
                     (hash-set! h (string-append "a" "b") 1)
                     (hash-set! h #t 2)
                     (hash-remove! h #t)
                     (list (set-box! (vector-ref v 1) 2) (unbox b) (vector-length v)
                           (hash-ref h "ab" 0) (hash-has-key? h #t) (hash-count h)
                           ((hash-ref h 0 neg) 1) (eq? h (vector-ref v 0))))
                (list (void) 2 2 1 #f 1 -1 #t))
  (check-results [(eq? (box 1) (box 1)) #f] [(eq? (make-vector 0 1) (make-vector 0 1)) #f]
                 [(eq? (box 1) {Leaf}) #f] [(eq? (void) (void)) #t]
                 [(match (make-vector 0 1) ([Hash _] 1) ([Vector v] (vector-length v))) 0])
  (check-faults (make-vector -1 0) (make-vector 1) (vector-ref (make-vector 1 0) 1) (unbox 1)
                (hash-set! (make-hash) (void) 0) (hash-has-key? (make-hash) (list))
                (hash-ref (make-hash) 1) (make-hash (list)) (void 1)))

(test-case "try catches what is raised, and nothing else"
  (check-results [(try 1 (_ 2)) 1]
                 [(try (+ 1 (raise {Leaf})) (1 2) ({Leaf} 3)) 3]
                 [(try (try (raise 1) (n #:when (> n 1) 0)) (n n)) 1]
                 [(try (try (raise 1) (1 (raise 2)) (2 0)) (n n)) 2]
                 [(try (try (raise 1) (_ #:when (raise 2) 0) (2 0)) (n n)) 2])
  (check-exn exn:fail:user? (fun () (try (error "no") (_ 1))))
  (check-faults (try (/ 1 0) (_ 1)) (try (raise 1) (2 3)))
  (check-exn #rx"nothing catches \\(list 1.0e21\\)$" (fun () (raise (list 1.0e21)))))

(module listing racket/base
  (require "idl.rkt")
  (provide main Rose Cell)
  (def-data Tree Float (List Tree) (List String) {Rose (List Tree) [(List Integer) ns]})
  (def-struct {Cell Box})
  (def main ([(List Tree) trees] [Any any])
    (match* (trees any)
      (((list) "raise") (raise trees))
      ((_ _) (match (box any) ([Box b] (unbox b)))))))
(require (prefix-in listing: 'listing))

(test-case "main checks lists, and takes no mutable value"
  (define (rose . fields) (apply listing:Rose fields))
  (define shared (for/fold ([tree 1.5]) ([_ 100]) (list tree tree)))
  (for ([tree (list 1.5 '() '(1.5 ("a" "b")) (rose '(1.5) '(1)) shared)])
    (check-true (eq? (listing:main (list tree) tree) tree)))
  (for ([tree (list 1 '(1.5 "a") '(1.5 . 1.5) (rose '(1) '()) (list (rose '() '(1.5))))])
    (check-exn exn:fail:contract? (λ () (listing:main (list tree) 0))))
  (check-exn #rx"main expects \\(List Tree\\)" (λ () (listing:main 1.5 0)))
  (check-equal? (listing:main '() (list (void))) (list (void)))
  (check-exn exn:fail:contract? (λ () (listing:main '() (list neg))))
  (for ([any (list (box 1) (vector 1) (make-hash) (listing:Cell (box 1)))])
    (check-exn #rx"mutable" (λ () (listing:main '() any)))))

(test-case "a raise ends at the Racket caller of main"
  (define (host) (listing:main '() "raise"))
  (check-faults (try (host) (_ "caught"))))

(test-case "forms outside the grammar are refused"
  (check-refused #rx"fun" (fun () (letrec ((x 1)) x)))
  (check-refused #rx"expected more terms" (fun () (let x 1)))
  (check-refused #rx"pattern" (fun (x) (match x ((vector y) y)))))

(test-case "outside def and fun, Racket is unchanged"
  (check-equal? (let loop ([n 3] [sum 0]) (if (= n 0) sum (loop (- n 1) (+ sum n 1))))
                9)
  (check-equal? (let ([x 1]) (if x (and x (or #f (/ x 2))) 0)) 1/2)
  (check-equal? (apply string-append '("a" "b" "c")) "abc")
  (check-equal? (match (list {Box 1}) [(list (and {Box x} (not 0))) #:when x x]) 1)
  (check-equal? (cond [(cons 1 2) => cdr]) (sqrt 4))
  (check-equal? (with-handlers ([number? values]) (raise 1)) 1)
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

(module helpers racket/base
  (provide length (rename-out [max try]))
  (define (length _) 100))

(module hiding racket
  (require "idl.rkt" (submod ".." helpers))
  (provide main List Float Vector)
  (def-extern length (Any) Integer)
  (def-extern try (Integer Integer) Integer)
  (def-extern sqrt (Integer) Integer)
  (def-data Hash {List Any} {Float Integer})
  (def-struct {Vector [List Items]})
  (def main ([Hash h] [Vector v])
    (match* (h v)
      (({Float n} {Vector {List (list m)}}) (raise (cond (try (sqrt n) m) (length 0))))))
  (def raise (n) (neg n))
  (def cond (a b) (+ a b)))

(test-case "definitions, host functions and types hide the primitives, forms and types"
  (local-require 'hiding)
  (check-equal? (main {Float 9} {Vector {List '(2)}}) -103)
  (check-results [(match {Float 1} ({Float n} n)) 1]
                 [((fun (cons letrec) (letrec cons 2)) 1 +) 3]))

(test-case "bits"
  (check-results [(list (bitwise-and -4 7) (bitwise-ior 1 -4) (bitwise-xor 6 3)) '(4 -3 5)]
                 [(bitwise-not 5) -6] [(integer-length -256) 8] [(bit-count #x1000000000000000F) 5]
                 [(arithmetic-shift 3 70) (* 3 (expt 2 70))] [(arithmetic-shift -5 -1) -3]
                 [(arithmetic-shift 0 (expt 10 30)) 0] [(arithmetic-shift -5 (neg (expt 10 30))) -1])
  (check-faults (bitwise-and 1 2 3) (bitwise-xor 1 1.0) (bit-count -1)))

(test-case "more functions of numbers"
  (check-results [(modulo -7 2) 1] [(abs -0.0) 0.0] [(min 1 2) 1] [(max 1.0 +nan.0) +nan.0]
                 [(expt -2 3) -8] [(expt -1 (+ (expt 10 30) 1)) -1] [(expt -8.0 0.5) +nan.0]
                 [(list (round 2.5) (truncate -1.5) (ceiling -0.5)) '(2.0 -1.0 -0.0)]
                 [(list (sin 0.0) (cos 0.0) (atan -0.0) (exp 0.0)) '(0.0 1.0 -0.0 1.0)]
                 [(log -1.0) +nan.0] [(list (min 0.0 -0.0) (min -0.0 0.0)) '(-0.0 -0.0)]
                 [(list (max 0.0 -0.0) (max -0.0 0.0)) '(0.0 0.0)])
  (check-faults (modulo 1 0) (modulo 1.0 2.0) (min 1 2.0) (expt 2 -1) (expt 2.0 2) (round 1) (exp 0)))

(test-case "a result that is too large fails at once"
  (for ([run (list (fun () (expt 3 (expt 10 400))) (fun () (arithmetic-shift 1 (expt 10 15)))
                   (fun () (make-bytes (expt 10 15) 0)))])
    (check-exn #rx"out of memory" run)))

(test-case "casts keep the payload of a NaN"
  (for ([bits '(#x7FF0000000000001 #xFFF8000000000123)])
    (check-equal? (idl (float->bits (unbox (box (bits->float bits))))) bits))
  (check-results [(float->bits -0.0) (expt 2 63)] [(float32->bits 1.0) #x3F800000]
                 [(bits->float32 (float32->bits 16777217.0)) 16777216.0])
  (check-faults (bits->float -1) (bits->float (expt 2 64)) (bits->float32 (expt 2 32))
                (float->bits 1)))

(test-case "a NaN that arithmetic gives is quiet"
  (define signalling (idl (bits->float #x7FF0000000000001)))
  (for ([f (idl (list floor ceiling truncate round sin cos atan exp log sqrt
                      (fun (x) (min x 1.0)) (fun (x) (max 1.0 x)) (fun (x) (expt x 1.0))))])
    (check-true (bitwise-bit-set? (idl (float->bits (f signalling))) 51) (~a f))))

(test-case "bytes"
  (define b (idl (make-bytes 5 9)))
  (idl (bytes-store! b 1 4 #x84030201) (bytes-copy! b 2 b 1 3) (bytes-set! b 0 255))
  (check-results [(bytes-load b 3 2) #x8402] [(bytes-load b 0 1) 255] [(bytes-ref b 2) 1]
                 [(match b ([Vector _] 0) ([Bytes b] (bytes-length b))) 5]
                 [(match (make-bytes 0 0) ([Bytes b] (bytes-length b))) 0]
                 [(eq? b b) #t] [(eq? (make-bytes 0 0) (make-bytes 0 0)) #f])
  (check-faults (make-bytes 0 256) (bytes-set! b 0 -1) (bytes-load b 0 3) (bytes-load b 2 4)
                (bytes-store! b 0 1 256) (bytes-store! b 4 2 0) (bytes-copy! b 3 b 0 3)
                (bytes-ref (make-bytes 0 0) 0) (bytes-length "s"))
  (check-equal? b (bytes 255 1 1 2 #x84))
  (check-equal? (printed (list b (idl (make-bytes 0 0)))) "(list #<bytes> #<bytes>)")
  (check-exn #rx"mutable" (λ () (listing:main '() b))))

(test-case "code points and floats in strings"
  (check-results [(string-code "aλ" 1) 955] [(code->string 955) "λ"]
                 [(string-append* (list "a" "" "b")) "ab"]
                 [(map string->float (list "-12" "2.5e-3" "-0.0" "-inf.0" "#xFF"))
                  '(-12.0 0.0025 -0.0 -inf.0 255.0)])
  (for ([text '("" "1." ".5" "2e5" "1/2" "1.0f0" "inf" "1.0\n")])
    (check-false (idl (string->float text))))
  (check-faults (string-code "a" 1) (code->string #xD800) (string-append* (list 1))))

(test-case "parts and copies of lists and vectors"
  (check-results [(take (list 1 2 3) 2) '(1 2)] [(drop (list 1 2 3) 2) '(3)]
                 [(let v (list->vector (list 1 2 3)) (vector-copy! v 1 v 0 2) (vector->list v))
                  '(1 1 2)]
                 [(let v (list->vector (list)) (vector-copy! v 0 v 0 0) (vector->list v)) '()]
                 [(eq? (list->vector (list)) (list->vector (list))) #f])
  (check-faults (take (list) 1) (drop 1 0) (vector-copy! (make-vector 1 0) 0 (make-vector 1 0))))

(def table-of (keys)
  (let table (make-hash))
  (for-each (fun (key) (hash-set! table key 0)) keys)
  table)

(test-case "a table keeps the order of its keys, and a copy has its own"
  (define table (table-of '("b" 0.0 -0.0 0 "b")))
  (define copy (idl (hash-copy table)))
  (idl (hash-remove! table 0.0) (hash-set! table 0.0 1))
  (check-results [(hash-keys table) '("b" -0.0 0 0.0)] [(hash-keys copy) '("b" 0.0 -0.0 0)])
  (hash-set! copy "from Racket" 1)
  (hash-remove! copy "b")
  (check-results [(hash-keys copy) '(0.0 -0.0 0 "from Racket")])
  (check-equal? (table-of '("a")) (make-hash '(("a" . 0)))))

(test-case "keys are compared as by eq?"
  (define cell (box 1))
  (define table (table-of (list cell (box 1))))
  (set-box! cell table)
  (check-results [(hash-count table) 2] [(hash-ref table cell #f) 0]
                 [(hash-has-key? table (box 1)) #f] [(eq? (list-ref (hash-keys table) 0) cell) #t]
                 [(let nan (bits->float #x7FF0000000000001)
                    (map float->bits (hash-keys (table-of (list nan +nan.0)))))
                  '(#x7FF0000000000001)]))

(test-case "map and its kin"
  (check-results [(map neg (list 1 2)) '(-1 -2)] [(foldl cons (list) (list 1 2)) '(2 1)]
                 [(filter (fun (n) (> n 1)) (list 1 2)) '(2)] [(for-each neg (list 1)) (void)]
                 [(andmap not (list #t 1)) #f] [(ormap not (list #f 1)) #t] [(map 5 (list)) '()]
                 [(try (map (fun (n) (raise n)) (list 1 2)) (n n)) 1])
  (check-faults (filter neg (list 1)) (andmap neg (list 1)) (ormap neg (list 1)) (map neg 1)
                (map + (list 1) (list 2))))

(test-case "a loop can be resumed many times"
  (def either (a b) (shift k (append (k a) (k b))))
  (check-results [(reset (list (map (fun (n) (either n 0)) (list 1 2)))) '((1 2) (1 0) (0 2) (0 0))]
                 [(reset (list (filter (fun (_) (either #t #f)) (list 1 2)))) '((1 2) (1) (2) ())]))

(test-case "choose-from shares the choices of choose"
  (check-equal? (with-choices '(2 1)
                  (idl (list (choose-from (list 4 5 6)) (choose 7 8) (choose-from (list 9 0)))))
                '(6 8 9))
  (with-choices '(1) (check-faults (choose-from (list 1))))
  (check-faults (choose-from (list)) (choose-from 1)))

(def-struct {Rule name Integer [Any when]})

(test-case "a pattern can name fields"
  (check-results [(match {Rule "r" 1 {Box 2}} ({Rule #:when {Box #:content c} #:name n} (list n c)))
                  '("r" 2)]
                 [(match {Leaf} ({Rule #:name _} 1) (_ 2)) 2])
  (check-refused #rx"no field" (fun (x) (let {Rule #:nmae n} x n)))
  (check-refused #rx"twice" (fun (x) (let {Rule #:name a #:name b} x a)))
  (check-refused #rx"several" (fun (x) (let {Node #:child c} x c))))

;;; Whole modules

(define-runtime-path library "idl.rkt")
(define-namespace-anchor anchor)
(define definitions `(require (submod (file ,(path->string library)) definitions)))

;; Runs the forms as a module in a folder with these files, and gives its `result`.
(define (run-module forms #:files [files '()])
  (define folder (make-temporary-file "idl~a" 'directory))
  (define program
    `(module program racket (require (file ,(path->string library))) (provide result) ,@forms))
  (dynamic-wind
   void
   (λ ()
     (for ([file (cons (list "program.rkt" program) files)])
       (define path (build-path folder (car file)))
       (make-parent-directory* path)
       (with-output-to-file path (λ () (for-each writeln (cdr file)))))
     (parameterize ([current-namespace (namespace-anchor->empty-namespace anchor)])
       (dynamic-require (build-path folder "program.rkt") 'result)))
   (λ () (delete-directory/files folder))))

(define (check-module-refused message forms #:files [files '()])
  (check-exn message (λ () (run-module `(,@forms (define result #f)) #:files files))))

(require (only-in (submod "idl.rkt" definitions) def-const def-property))

(def-const late {Late (/ width 2)})
(def-const width (bit-count #xFE))
(def-struct {Late value})

(def-property never-run ([Tree tree] [(List Integer) _])
  (assume (eq? (main tree 0 #f) 1))
  (error "a property is not part of a run"))

(test-case "constants come in any order"
  (check-results [(list width (let width 1 width)) '(7 1)] [late (Late 3)])
  (check-equal? width 7))

(test-case "a constant is refused even if nothing uses it"
  (for ([constants '([(def-const a b) (def-const b (+ a 1))] [(def-const a (/ 1 0))]
                     [(def-const a (f))] [(def-const a (list f))] [(def-const a (list (box 1)))])]
        [message (list* #rx"a: .*b: .*circle" #rx"def-const a: " (make-list 3 #rx"cannot use"))])
    (check-module-refused message `(,definitions (def f () 1) ,@constants))))

(test-case "a constant needs the submodule"
  (define program '((def-const exp 1) (def main () exp) (define result (main))))
  (check-exn #rx"def-const: unbound" (λ () (run-module program)))
  (check-equal? (run-module (cons definitions program)) 1))

(test-case "a property is checked"
  (check-refused #rx"unknown type" (def-property p ([Intger n]) #t))
  (check-refused #rx"unbound" (def-property p ([Integer n]) m))
  (check-refused #rx"def-property" (def-property p (n) #t))
  (check-refused #rx"only in the body of a property" (fun () (assume #t))))

(define layers
  '(("lib/core.idl"
     (def-data Term Integer)
     (def trail () (list "core"))
     (def main ([Integer n]) (cons n (trail)))
     (include "core.idl"))
    ("lib/left.idl" (override trail () (cons "left" (super))) (include "core.idl"))
    ("right.idl"
     (include "lib/../lib/core.idl")
     (extend-data Term String)
     (override trail () (cons "right" (super))))))

(test-case "overrides stack depth first, and the included files see them"
  (check-equal? (run-module #:files layers
                            `(,definitions
                              (override trail () (cons "top" (super)))
                              (include "lib/left.idl")
                              (include "right.idl")
                              (extend-data Term (Wrap Term))
                              (override main ((Term term)) (super (match term ((Wrap t) t))))
                              (define result (main (Wrap "s")))))
                '("s" "top" "right" "left" "core")))

(test-case "each module includes a file afresh"
  (define (user name . forms)
    `(module ,name racket/base
       (require (file ,(path->string library))) ,definitions (provide (rename-out [trail ,name]))
       ,@forms))
  (check-equal? (run-module #:files layers
                            (list (user 'a '(include "right.idl")) (user 'b '(include "lib/core.idl"))
                                  '(require 'a 'b) '(define result (list (a) (b)))))
                '(("right" "core") ("core"))))

(test-case "only what an included file defines can be amended"
  (for ([form '((override own () 1) (override absent () 1) (extend-data Absent String)
                (def trail () 1) (include "absent.idl") (def f () (super)))]
        [message '(#rx"no included file" #rx"no included file" #rx"no included file"
                   #rx"already defined" #rx"cannot read" #rx"only in the body of an override")])
    (check-module-refused message #:files layers
                          `(,definitions (include "lib/core.idl") (def own () 0) ,form))))

(test-case "a file's own definitions and imports hide the additions"
  (check-equal?
   (run-module
    #:files '(("other.rkt" (module other racket/base (provide (rename-out [+ def-const] [* take]))))
              ("racket.rktl" (define base% (class object% (super-new) (define/public (f) 1)))))
    '((def-data Bytes (Byte Integer))
      (def-extern abs (Any) Any)
      (def main ((Bytes b)) (list (def-const 1 2) (take 2 3) (def-property 4) (super) (abs -1/2)))
      (require "other.rkt")
      (def def-property (n) n)
      (def super () (map 5))
      (def map (n) n)
      (include "racket.rktl")
      (define two% (class base% (super-new) (override f) (define (f) 2)))
      (define result (cons (send (new two%) f) (main (Byte 1))))))
   '(2 3 6 4 5 1/2)))

(test-case "another module's macro may expand to a `def-const` of its own"
  (check-equal? (run-module
                 #:files '(("own.rkt" (module own racket/base
                                        (provide define-one)
                                        (define-syntax-rule (def-const name n) (define name n))
                                        (define-syntax-rule (define-one name) (def-const name 1)))))
                 '((require "own.rkt") (def two () 2) (define-one result)))
                1))
