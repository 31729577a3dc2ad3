#lang racket/base
;; IDL, the language of semt, as a Racket library: (require "idl.rkt").
;;
;; Names that both languages have, such as `let`, `match` and `+`, mean what IDL
;; says inside `def` and `fun`, and what Racket says everywhere else.
;; (error "text") raises exn:fail:user. A fault raises exn:fail:contract.

(require (for-syntax racket/base racket/syntax)
         racket/format
         racket/match
         racket/string
         racket/stxparam
         syntax/parse/define)

(provide def def-data def-struct def-extern def-opaque fun)

;;; One name, two meanings

(define-syntax-parameter in-idl? #f)

(define-for-syntax ((by-context in-idl in-racket) stx)
  (define meaning (if (syntax-parameter-value #'in-idl?) in-idl in-racket))
  (syntax-parse stx
    [(_ . operands) (datum->syntax stx (cons meaning #'operands) stx stx)]
    [_ meaning]))

;; Renamed on the way out, so that this file stays plain Racket.
(define-syntax-parse-rule (provide-in-idl [name meaning] ...)
  #:with (both ...) (generate-temporaries #'(name ...))
  (begin (define-syntax both (by-context #'meaning #'name)) ...
         (provide (rename-out [both name] ...))))

;;; Values

(define (fault template . parts)
  (raise (exn:fail:contract (apply format template parts)
                            (current-continuation-marks))))

(define (expect who ok? value)
  (if (ok? value) value (raise-argument-error who (~a (object-name ok?)) value)))

(define (base? value)
  (or (exact-integer? value) (string? value) (boolean? value)))

;; The property holds a thunk, because a field's type may be declared later.
(define-values (prop:field-types record? field-types)
  (make-struct-type-property 'field-types))

(define (fields record)
  (cdr (vector->list (struct->vector record))))

;; `write` would do for a whole string, but it escapes more than IDL does.
(define (escape character)
  (string-trim (~s character) "\""))

(define (write-value value port [mode #t])
  (cond
    [(record? value)
     (fprintf port "{~a" (object-name value))
     (for ([field (fields value)])
       (write-string " " port)
       (write-value field port))
     (write-string "}" port)]
    [(string? value)
     (fprintf port "\"~a\"" (regexp-replace* #px"[\"\\\\]|\\p{Cc}" value escape))]
    [(procedure? value) (write-string "#<function>" port)]
    [else (write value port)]))

;;; Types

;; A type is a predicate on the outside of a value, or a union of types.
(struct union (members))

;; The predicates of the opaque types that have been declared.
(define opaque-types '())
(define (add-opaque-type! type)
  (set! opaque-types (cons type opaque-types)))

(define (any? value)
  (or (base? value)
      (record? value)
      (for/or ([type (in-list opaque-types)]) (type value))))

;; Unions may include each other, hence `open`.
(define (admits? type value [open '()])
  (cond
    [(not (union? type)) (type value)]
    [(memq type open) #f]
    [else (for/or ([member ((union-members type))])
            (admits? member value (cons type open)))]))

;; Each type comes paired with its name. A shared record is visited once, or a
;; small argument could take exponential time.
(define (check-arguments types arguments)
  (define seen (make-hasheq))
  (let check ([owner 'main] [types types] [parts arguments])
    (for ([type types] [part parts])
      (unless (admits? (cdr type) part)
        (fault "bad argument: ~a expects ~a, given ~e" owner (car type) part))
      (when (and (record? part) (not (hash-ref seen part #f)))
        (hash-set! seen part #t)
        (check (object-name part) ((field-types part)) (fields part))))))

(begin-for-syntax
  ;; No IDL name has a colon, so each kind of type gets a namespace to itself.
  (define (tagged name kind)
    (format-id name "~a:~a" name kind))

  (define (declared name kind)
    (and (identifier-binding (tagged name kind)) (tagged name kind)))

  ;; The types that a pattern can test.
  (define (primitive-type name)
    (case (syntax-e name)
      [(Integer) #'exact-integer?]
      [(String) #'string?]
      [(Boolean) #'boolean?]
      [else (declared name 'opaque)])))

(define-syntax-parser type-named
  [(_ (~datum Any)) #'any?]
  [(_ name) (or (primitive-type #'name)
                (declared #'name 'data)
                (declared #'name 'record)
                (raise-syntax-error #f "unknown type" #'name))])

(define-syntax-parse-rule (named-types name ...)
  (list (cons 'name (type-named name)) ...))

;;; Definitions

(begin-for-syntax
  (define-syntax-class capitalized
    (pattern name:id
      #:when (char-upper-case? (string-ref (symbol->string (syntax-e #'name)) 0))))

  (define-syntax-class field
    (pattern (~or* type:capitalized [type:capitalized _:id]))
    (pattern _:id #:with type #'Any))

  (define-syntax-class binder
    (pattern (~datum _) #:with name (generate-temporary))
    (pattern name:id))

  (define-syntax-class parameter
    #:attributes (name type)
    (pattern [type:capitalized :binder])
    (pattern :binder #:with type #'Any))

  (define-splicing-syntax-class annotation
    (pattern (~or* #:atomic #:no-defun (~seq (~or* #:name #:apply) _:id)))))

;; Only the constructor is visible: field names may be missing or repeated.
(define-syntax-parse-rule (def-struct {name:capitalized field:field ...})
  #:with (hidden slot ...) (generate-temporaries #'(name [field] ...))
  #:with hidden? (format-id #'hidden "~a?" #'hidden)
  #:with type (tagged #'name 'record)
  (begin
    (struct hidden (slot ...)
      #:name name #:constructor-name name #:reflection-name 'name #:transparent
      #:property prop:field-types (λ () (named-types field.type ...))
      #:property prop:custom-write write-value
      #:property prop:custom-print-quotable 'never)
    (define type hidden?)))

(define-syntax-parse-rule
  (def-data name:capitalized (~alt member:capitalized {record field ...}) ...)
  #:with type (tagged #'name 'data)
  #:with (own ...) (map (λ (name) (tagged name 'record)) (attribute record))
  (begin
    (def-struct {record field ...}) ...
    (define type (union (λ () (list (type-named member) ... own ...))))))

;; Leaves the name itself free, for the Racket struct that may well have it.
(define-syntax-parse-rule (def-opaque name:capitalized)
  #:with type (tagged #'name 'opaque)
  #:with name? (format-id #'name "~a?" #'name #:source #'name)
  (begin
    (define (type value) (name? value))
    (add-opaque-type! type)))

;; Mentions the name and its types only so that a missing one is reported.
(define-syntax-parse-rule (def-extern name:id (operand:id ...) result:id)
  (void (λ () (named-types operand ... result) name)))

(define-syntax-parser def
  ;; Only a call from Racket enters the program, so only that one is checked.
  [(_ (~and name (~datum main)) _:annotation ... (p:parameter ...) form ...+)
   #'(begin
       (define unchecked (let ([main (fun (p.name ...) form ...)]) main))
       (define checked
         (let ([main (λ (p.name ...)
                       (check-arguments (named-types p.type ...) (list p.name ...))
                       (unchecked p.name ...))])
           main))
       (define-syntax name (by-context #'unchecked #'checked)))]
  [(_ name:id _:annotation ... (p:parameter ...) form ...+)
   #'(define name (fun (p.name ...) form ...))])

;;; Terms

(define-syntax-parse-rule (fun _:annotation ... (p:parameter ...) form ...+)
  (λ (p.name ...) (syntax-parameterize ([in-idl? #t]) (body form ...))))

(define-syntax-parser body
  [(_ term) #'term]
  [(_ ((~datum let) pattern term) form ...+) #'(idl-let pattern term form ...)]
  [(_ term form ...+)
   (raise-syntax-error 'body "expected (let pattern term) before the last term" #'term)])

(define-for-syntax racket-pattern
  (syntax-parser
    #:context 'pattern
    [(~datum _) #'_]
    [name:id #'(var name)]
    [(~or* _:exact-integer _:string _:boolean) this-syntax]
    [[type:capitalized name:id]
     #:when (primitive-type #'type)
     #`(? #,(primitive-type #'type) #,(racket-pattern #'name))]
    [{record:capitalized part ...}
     #`(record #,@(map racket-pattern (attribute part)))]))

(define-syntax-parse-rule (idl-match term [pattern form ...+] ...)
  #:with (translated ...) (map racket-pattern (attribute pattern))
  (match term
    [translated (body form ...)] ...
    [value (fault "match: no pattern matches ~e" value)]))

(define-syntax-parse-rule (idl-let pattern term form ...+)
  (idl-match term [pattern form ...]))

(define-syntax-parse-rule (idl-if test yes no)
  (if (expect 'if boolean? test) yes no))

(define-syntax-parse-rule (idl-error text:string)
  (raise (exn:fail:user text (current-continuation-marks))))

;; As a value, a connective gets operands that are evaluated already.
(define-for-syntax (connective name)
  (syntax-parser
    [(_ a b) #`(#,name (expect '#,name boolean? a) b)]
    [self:id #'(λ (a b) (self a b))]))

(define-syntax idl-and (connective #'and))
(define-syntax idl-or (connective #'or))

(provide-in-idl [let idl-let] [match idl-match] [if idl-if] [error idl-error]
                [and idl-and] [or idl-or])

;;; Primitives

;; The `let` names the procedure, for Racket's message about a wrong count.
(define-syntax-parse-rule (define-primitive name operation ok? ...)
  #:with (operand ...) (generate-temporaries #'(ok? ...))
  (begin
    (define primitive
      (let ([name (λ (operand ...) (operation (expect 'name ok? operand) ...))])
        name))
    (provide-in-idl [name primitive])))

(define-syntax-parse-rule (define-primitives (ok? ...) [name operation] ...)
  #:with tests #'(ok? ...)
  (begin (define-primitive name operation . tests) ...))

(define (same? a b)
  (if (or (base? a) (base? b))
      (equal? a b)
      (fault "eq?: cannot compare ~e with ~e" a b)))

(define (decimal->integer text)
  (and (regexp-match? #px"^[+-]?[0-9]+$" text) (string->number text)))

(define (neg n)
  (- (expect 'neg exact-integer? n)))

(provide neg)
(provide-in-idl [eq? same?])

(define-primitives (exact-integer? exact-integer?)
  [+ +] [- -] [* *] [/ quotient] [remainder remainder]
  [= =] [< <] [> >] [<= <=] [>= >=])
(define-primitives (exact-integer?) [number->string number->string])
(define-primitives (boolean?) [not not])
(define-primitives (string?)
  [string-length string-length] [string->number decimal->integer])
(define-primitives (string? string?)
  [string-append string-append] [string=? string=?] [string<? string<?])
