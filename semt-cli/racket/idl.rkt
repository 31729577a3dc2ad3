#lang racket/base
;; IDL, the language of semt, as a Racket library: (require "idl.rkt").
;;
;; Names that both languages have, such as `let`, `match` and `+`, mean what IDL
;; says inside `def` and `fun`, and what Racket says everywhere else.
;; (error "text") raises exn:fail:user. A fault raises exn:fail:contract, and so
;; does a `raise` that no `try` catches. (require (submod "idl.rkt" choices))
;; gives (with-choices '(1 0) (main ...)).

(require (for-syntax racket/base racket/list racket/syntax)
         racket/control
         racket/flonum
         racket/format
         racket/match
         racket/string
         racket/stxparam
         syntax/parse/define)

(provide def def-data def-struct def-extern def-opaque fun neg)

;;; One name, two meanings

(define-syntax-parameter in-idl? #f)

(define-for-syntax ((by-context in-idl in-racket) stx)
  (define meaning (if (syntax-parameter-value #'in-idl?) in-idl in-racket))
  (syntax-parse stx
    [(_ . operands) (datum->syntax stx (cons meaning #'operands) stx stx)]
    [_ meaning]))

;; Exports names that both languages have. They are renamed on the way out, so
;; that this file stays plain Racket. A new primitive uses `bind-in-idl` instead,
;; since a new export could clash with what a released file imports.
(define-syntax-parse-rule (provide-in-idl [name meaning] ...)
  #:with (both ...) (generate-temporaries #'(name ...))
  (begin (define-syntax both (by-context #'meaning #'name)) ...
         (provide (rename-out [both name] ...))))

;; The other shared names are not exported, so they cannot clash with what a
;; file imports. `in-idl` binds them around each body that mentions them.
(define-syntax-parse-rule (bind-in-idl [name meaning] ...)
  (begin-for-syntax (hash-set! unexported 'name (cons #'name #'meaning)) ...))

(begin-for-syntax
  ;; From a symbol to its identifiers in Racket and in IDL.
  (define unexported (make-hasheq))

  ;; No IDL name has a colon, so each kind of declaration gets a namespace to itself.
  (define (tagged name kind)
    (format-id name "~a:~a" name kind))

  (define (declared name kind)
    (and (identifier-binding (tagged name kind)) (tagged name kind)))

  ;; Is #f where the program has a meaning of its own for the name.
  (define (idl-meaning name)
    (define meanings (hash-ref unexported (syntax-e name) #f))
    (and meanings
         (or (not (identifier-binding name)) (free-identifier=? name (car meanings)))
         (not (declared name 'extern))
         (cdr meanings)))

  (define (identifiers tree [found '()])
    (cond
      [(identifier? tree) (cons tree found)]
      [(syntax? tree) (identifiers (syntax-e tree) found)]
      [(pair? tree) (identifiers (cdr tree) (identifiers (car tree) found))]
      [else found])))

(define-syntax-parser in-idl
  [(_ term) #:when (syntax-parameter-value #'in-idl?) #'term]
  [(_ term)
   #:with (name ...) (remove-duplicates (filter idl-meaning (identifiers #'term))
                                        bound-identifier=?)
   #:with (meaning ...) (map idl-meaning (attribute name))
   #'(syntax-parameterize ([in-idl? #t])
       (let-syntax ([name (make-rename-transformer #'meaning)] ...) term))])

;;; Values

(define (fault template . parts)
  (raise (exn:fail:contract (apply format template parts)
                            (current-continuation-marks))))

(define (expect who ok? value)
  (if (ok? value) value (raise-argument-error who (~a (object-name ok?)) value)))

(define (integer-or-float? value)
  (or (exact-integer? value) (flonum? value)))

(define (key? value)
  (or (exact-integer? value) (string? value) (boolean? value)))

(define (base? value)
  (or (key? value) (flonum? value) (void? value)))

(define (mutable? value)
  (or (box? value) (vector? value) (hash? value)))

;; The property holds a thunk, because a field's type may be declared later.
(define-values (prop:field-types record? field-types)
  (make-struct-type-property 'field-types))

(define (fields record)
  (cdr (vector->list (struct->vector record))))

;; The predicates of the opaque types that have been declared.
(define opaque-types '())
(define (add-opaque-type! type)
  (set! opaque-types (cons type opaque-types)))

(define (opaque? value)
  (for/or ([type (in-list opaque-types)]) (type value)))

;;; Printing

;; `write` would do for a whole string, but it escapes more than IDL does.
(define (escape character)
  (string-trim (~s character) "\""))

;; Racket finds the fewest digits, but may leave out the point or pad the exponent.
(define (float->string x)
  (match (regexp-match #px"^(-?)(\\d)\\.?(\\d*)e(.+)$" (number->string x))
    [#f (number->string x)]
    [(list _ sign first rest (app string->number exponent))
     (define (or-zero digits) (if (equal? digits "") "0" digits))
     (cond
       [(<= -7 exponent -1) (~a sign "0." (make-string (- -1 exponent) #\0) first rest)]
       [(<= 0 exponent 20)
        (define digits (~a rest #:min-width exponent #:pad-string "0"))
        (~a sign first (substring digits 0 exponent) "." (or-zero (substring digits exponent)))]
       [else (~a sign first "." (or-zero rest) "e" exponent)])]))

(define (write-value value port [mode #t])
  (define (write-form open head parts close)
    (fprintf port "~a~a" open head)
    (for ([part (in-list parts)])
      (write-string " " port)
      (write-value part port))
    (write-string close port))
  (cond
    [(record? value) (write-form "{" (object-name value) (fields value) "}")]
    [(string? value)
     (fprintf port "\"~a\"" (regexp-replace* #px"[\"\\\\]|\\p{Cc}" value escape))]
    [(procedure? value) (write-string "#<function>" port)]
    [(or (key? value) (opaque? value)) (write value port)]
    [(flonum? value) (write-string (float->string value) port)]
    [(list? value) (write-form "(" 'list value ")")]
    [(void? value) (write-string "(void)" port)]
    [(box? value) (write-string "#<box>" port)]
    [(vector? value) (write-string "#<vector>" port)]
    [(hash? value) (write-string "#<hash>" port)]
    [else (write value port)]))

;; Puts any value into a message in IDL notation.
(struct shown (value)
  #:property prop:custom-write (λ (self port _) (write-value (shown-value self) port)))

;;; Types

;; A type is a predicate on the outside of a value, a union of types, or a list type.
(struct union (members))
(struct list-of (element) #:transparent)

(define any-type (union (λ () (list base? record? opaque? (list-of any-type)))))

;; Types only check the arguments of `main`, which a mutable value cannot be.
(define mutable-type (union list))

;; Each type comes paired with its name. A shared record or list is visited once,
;; or a small argument could take exponential time.
(define (check-arguments types arguments)
  (define seen (make-hasheq))

  (define (check owner types parts)
    (for ([type types] [part parts])
      (unless (admits? (cdr type) part)
        (fault "bad argument: ~a expects ~a, given ~e~a" owner (car type) part
               (if (mutable? part) "; a mutable value cannot come in through main" "")))))

  (define (check-fields record)
    (check (object-name record) ((field-types record)) (fields record))
    #t)

  ;; Unions may include each other, hence `open`.
  (define (admits? type value [open '()])
    (match type
      [(union members)
       (and (not (memq type open))
            (for/or ([member (members)]) (admits? member value (cons type open))))]
      [(list-of element)
       (and (list? value)
            (hash-ref! (hash-ref! seen value make-hash) type
                       (λ () (for/and ([part value]) (admits? element part)))))]
      [_ (and (type value)
              (or (not (record? value))
                  (hash-ref! seen value (λ () (check-fields value)))))]))

  (check 'main types arguments))

(begin-for-syntax
  (define (declared-type name)
    (or (declared name 'opaque) (declared name 'data) (declared name 'record)))

  ;; The types that a pattern can test. A program may hide the last four.
  (define (primitive-type name)
    (case (syntax-e name)
      [(Integer) #'exact-integer?]
      [(String) #'string?]
      [(Boolean) #'boolean?]
      [else (if (declared-type name) (declared name 'opaque) (hideable-type name))]))

  (define (hideable-type name)
    (case (syntax-e name)
      [(Float) #'flonum?]
      [(Box) #'box?]
      [(Vector) #'vector?]
      [(Hash) #'hash?]
      [else #f])))

(define-syntax-parser type-named
  [(_ (~datum Any)) #'any-type]
  ;; Where the program declares `List`, this can only be a field and its name.
  [(_ (head element)) (or (declared-type #'head) #'(list-of (type-named element)))]
  [(_ (~and name (~or* (~datum Box) (~datum Vector) (~datum Hash))))
   (or (declared-type #'name) #'mutable-type)]
  [(_ name) (or (primitive-type #'name)
                (declared-type #'name)
                (raise-syntax-error #f "unknown type" #'name))])

(define-syntax-parse-rule (named-types name ...)
  (list (cons 'name (type-named name)) ...))

;;; Definitions

(begin-for-syntax
  (define-syntax-class capitalized
    (pattern name:id
      #:when (char-upper-case? (string-ref (symbol->string (syntax-e #'name)) 0))))

  ;; Only its brackets tell (List T) from a record {List T}.
  (define-syntax-class type
    (pattern _:capitalized)
    (pattern ((~datum List) _:type) #:when (not (syntax-property this-syntax 'paren-shape))))

  (define-syntax-class field
    (pattern (~or* type:type [type:type _:id]))
    (pattern _:id #:with type #'Any))

  (define-syntax-class binder
    (pattern (~datum _) #:with name (generate-temporary))
    (pattern name:id))

  (define-syntax-class parameter
    #:attributes (name type)
    (pattern [type:type :binder])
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
  (def-data name:capitalized (~alt member:type {record field ...}) ...)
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

;; Mentions the name and its types so that a missing one is reported. The mark
;; lets Racket's own `sqrt`, say, be a host function that hides the primitive.
(define-syntax-parse-rule (def-extern name:id (operand:type ...) result:type)
  #:with (mark ...) (if (hash-has-key? unexported (syntax-e #'name))
                        (list (tagged #'name 'extern))
                        '())
  (begin
    (define-syntax mark #f) ...
    (void (λ () (named-types operand ... result) name))))

(define-syntax-parser def
  ;; Only a call from Racket enters the program, so only that one is checked.
  [(_ (~and name (~datum main)) _:annotation ... (p:parameter ...) form ...+)
   #'(begin
       (define unchecked (let ([main (fun (p.name ...) form ...)]) main))
       (define checked
         (let ([main (λ (p.name ...)
                       (check-arguments (named-types p.type ...) (list p.name ...))
                       (catch (λ () (reset-at reset-tag (unchecked p.name ...))) uncaught))])
           main))
       (define-syntax name (by-context #'unchecked #'checked)))]
  [(_ name:id _:annotation ... (p:parameter ...) form ...+)
   #'(define name (fun (p.name ...) form ...))])

;;; Patterns

(begin-for-syntax
  (define racket-pattern
    (syntax-parser
      #:context 'pattern
      [(~datum _) #'_]
      [name:id #'(var name)]
      [(~or* _:exact-integer _:string _:boolean) this-syntax]
      [float #:when (flonum? (syntax-e #'float)) #'float]
      [((~datum list) part ...) #`(list #,@(map racket-pattern (attribute part)))]
      [((~datum cons) head tail) #`(cons #,(racket-pattern #'head) #,(racket-pattern #'tail))]
      [((~datum or) side ...) #`(or #,@(map racket-pattern (attribute side)))]
      [[type:capitalized name:id]
       #:when (and (primitive-type #'type) (not (imported-record? #'type)))
       #`(? #,(primitive-type #'type) #,(racket-pattern #'name))]
      [{record:capitalized part ...}
       #`(record #,@(map racket-pattern (attribute part)))]))

  ;; A record from another module comes without its type.
  (define (imported-record? name)
    (and (hideable-type name) (identifier-binding name) (not (declared-type name))))

  ;; What follows the patterns of a branch, and the same for Racket's `match`.
  (define-splicing-syntax-class consequence
    (pattern (~seq #:when test:expr form:expr ...+)
      #:with (racket ...) #'(#:when (expect 'guard boolean? test) (body form ...)))
    (pattern (~seq form:expr ...+)
      #:with (racket ...) #'((body form ...))))

  (define-syntax-class branch
    (pattern [test then:consequence]
      #:with racket #`[#,(racket-pattern #'test) then.racket ...])))

(define-syntax-parse-rule (idl-match term branch:branch ...)
  (match term
    branch.racket ...
    [value (fault "match: no pattern matches ~e" (shown value))]))

(define-syntax-parse-rule (idl-match* (term ...) [(test ...) then:consequence] ...)
  #:with (value ...) (generate-temporaries #'(term ...))
  #:with (tests ...) (map (λ (row) (map racket-pattern row)) (attribute test))
  (match* (term ...)
    [tests then.racket ...] ...
    [(value ...) (fault "match*: no patterns match ~e" (shown (list value ...)))]))

(provide-in-idl [match idl-match])
(bind-in-idl [match* idl-match*])

;;; Terms

(define-syntax-parse-rule (fun _:annotation ... (p:parameter ...) form ...+)
  (λ (p.name ...) (in-idl (body form ...))))

(define-syntax-parser body
  [(_ term) #'term]
  [(_ ((~datum let) pattern term) form ...+) #'(idl-let pattern term form ...)]
  [(_ term form ...+) #'(begin (#%expression term) (body form ...))])

(define-syntax-parse-rule (idl-let pattern term form:expr ...+)
  (idl-match term [pattern form ...]))

(begin-for-syntax
  (define-syntax-class function
    #:description "a fun"
    #:opaque
    (pattern ((~datum fun) . _))))

(define-syntax-parse-rule (idl-letrec ([name:id function:function] ...) form ...+)
  (letrec ([name function] ...) (body form ...)))

(define-syntax-parse-rule (idl-if test yes no)
  (if (expect 'if boolean? test) yes no))

(define-syntax-parser idl-cond
  [(_) #'(fault "cond: no test holds")]
  [(_ [(~literal else) form ...+]) #'(body form ...)]
  [(_ [test form ...+] clause ...)
   #'(if (expect 'cond boolean? test) (body form ...) (idl-cond clause ...))])

(define-syntax-parse-rule (idl-error text)
  (raise (exn:fail:user (expect 'error string? text) (current-continuation-marks))))

;; As a value, a connective gets operands that are evaluated already.
(define-for-syntax (connective name)
  (syntax-parser
    [(_ a b) #`(#,name (expect '#,name boolean? a) b)]
    [self:id #'(λ (a b) (self a b))]))

(define-syntax idl-and (connective #'and))
(define-syntax idl-or (connective #'or))

(provide-in-idl [let idl-let] [if idl-if] [error idl-error] [and idl-and] [or idl-or])
(bind-in-idl [letrec idl-letrec] [cond idl-cond])

;;; Exceptions

;; A raised value travels by a prompt of its own, so that `try` never sees an
;; error or a fault, and Racket's handlers never see the value.
(define try-tag (make-continuation-prompt-tag 'try))

(define (catch thunk handler)
  (call-with-continuation-prompt thunk try-tag handler))

(define (uncaught value)
  (fault "raise: nothing catches ~e" (shown value)))

;; A function that `main` returned may run with no prompt around it.
(define (throw value)
  (if (continuation-prompt-available? try-tag)
      (abort-current-continuation try-tag value)
      (uncaught value)))

(define-syntax-parse-rule (idl-try term branch:branch ...)
  (catch (λ () term) (match-lambda branch.racket ... [value (throw value)])))

(bind-in-idl [raise throw] [try idl-try])

;;; Control and choice

;; With a prompt of its own, a continuation holds the `try`s inside its `reset`.
(define reset-tag (make-continuation-prompt-tag 'reset))

(define-syntax-parse-rule (idl-reset form ...+)
  (reset-at reset-tag (body form ...)))

(define-syntax-parse-rule (idl-shift k:binder form ...+)
  (shift-at reset-tag k.name (body form ...)))

;; A module of its own keeps the name from clashing with what a file imports.
(module choices racket/base
  (require syntax/parse/define (for-syntax racket/base))
  (provide with-choices next-choice!)

  ;; Calling a continuation does not rewind what the box holds.
  (define pending (make-parameter (box '())))

  (define-syntax-parse-rule (with-choices choices form ...+)
    (parameterize ([pending (box choices)]) form ...))

  (define (next-choice!)
    (define choices (unbox (pending)))
    (cond
      [(null? choices) 0]
      [else (set-box! (pending) (cdr choices)) (car choices)])))

(require (submod "." choices))

(define-syntax-parse-rule (idl-choose term ...+)
  #:with (position ...) (range (length (attribute term)))
  (match (next-choice!)
    [position term] ...
    [other (fault "choose: there is no term ~a" other)]))

(bind-in-idl [reset idl-reset] [shift idl-shift] [choose idl-choose])

;;; Primitives

;; `publish` is `provide-in-idl` or `bind-in-idl`, and each operand has a test.
;; The `let` names the procedure, for Racket's message about a wrong count.
(define-syntax-parse-rule (define-primitive publish (name ok? ...) operation)
  #:with (operand ...) (generate-temporaries #'(ok? ...))
  (begin
    (define primitive
      (let ([name (λ (operand ...) (operation (expect 'name ok? operand) ...))])
        name))
    (publish [name primitive])))

(define-syntax-parse-rule (define-primitives publish [signature operation] ...)
  (begin (define-primitive publish signature operation) ...))

(define (anything? _) #t)

(define (same? a b)
  (cond
    [(or (base? a) (base? b)) (equal? a b)]
    [(or (mutable? a) (mutable? b)) (eq? a b)]
    [else (fault "eq?: cannot compare ~e with ~e" (shown a) (shown b))]))

(define-primitives provide-in-idl
  [(eq? anything? anything?) same?]
  [(not boolean?) not])

(define-primitives bind-in-idl [(void) void])

;;; Numbers

(define-syntax-parse-rule (define-arithmetic [name on-integers on-floats] ...)
  (define-primitives provide-in-idl
    [(name integer-or-float? integer-or-float?)
     (λ (a b)
       (cond
         [(and (flonum? a) (flonum? b)) (on-floats a b)]
         [(or (flonum? a) (flonum? b))
          (fault "~a: cannot mix an integer and a float: ~e and ~e" 'name (shown a) (shown b))]
         [else (on-integers a b)]))] ...))

(define-arithmetic
  [+ + fl+] [- - fl-] [* * fl*] [/ quotient fl/]
  [= = fl=] [< < fl<] [> > fl>] [<= <= fl<=] [>= >= fl>=])

(define (neg n)
  (- (expect 'neg integer-or-float? n)))

(define (number->decimal n)
  (if (flonum? n) (float->string n) (number->string n)))

(define (decimal->integer text)
  (and (regexp-match? #px"^[+-]?[0-9]+$" text) (string->number text)))

(define-primitives provide-in-idl
  [(remainder exact-integer? exact-integer?) remainder]
  [(number->string integer-or-float?) number->decimal]
  [(string->number string?) decimal->integer])

(define-primitives bind-in-idl
  [(sqrt flonum?) flsqrt]
  [(floor flonum?) flfloor]
  [(exact->inexact integer-or-float?) exact->inexact]
  [(inexact->exact integer?) inexact->exact])

;;; Strings

(define-syntax-parser idl-string-append
  [(_ part ...) #'(string-append part ...)]
  [_:id #'(let ([string-append (λ (a b) (string-append a b))]) string-append)])

(provide-in-idl [string-append idl-string-append])

(define-primitives provide-in-idl
  [(string-length string?) string-length]
  [(string=? string? string?) string=?]
  [(string<? string? string?) string<?])

(define-primitives bind-in-idl
  [(substring string? exact-integer? exact-integer?) substring])

;;; Lists

;; `list`, `length`, `reverse` and `list-ref` are Racket's as they are.
(define-primitives bind-in-idl
  [(cons anything? list?) cons]
  [(append list? list?) append])

;;; Boxes, vectors and tables

;; Racket has only one empty vector, but each chaperone of it has an identity.
(define (fresh-vector size fill)
  (define (unchanged _vector _index value) value)
  (if (zero? size)
      (chaperone-vector (vector) unchanged unchanged)
      (make-vector size fill)))

;; `box`, `unbox`, `set-box!`, `vector-ref`, `vector-set!` and `vector-length`
;; are Racket's as they are.
(define-primitives bind-in-idl
  [(make-vector exact-nonnegative-integer? anything?) fresh-vector]
  [(make-hash) make-hash]
  [(hash-ref hash? key? anything?) (λ (table key missing) (hash-ref table key (λ () missing)))]
  [(hash-has-key? hash? key?) hash-has-key?]
  [(hash-set! hash? key? anything?) hash-set!]
  [(hash-remove! hash? key?) hash-remove!]
  [(hash-count hash?) hash-count])
