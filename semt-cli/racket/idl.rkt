#lang racket/base
;; IDL, the language of semt, as a Racket library: (require "idl.rkt").
;;
;; Names that both languages have, such as `let`, `match` and `+`, mean what IDL
;; says inside `def` and `fun`, and what Racket says everywhere else.
;; (error "text") raises exn:fail:user. A fault raises exn:fail:contract, and so
;; does a `raise` that no `try` catches. (require (submod "idl.rkt" choices))
;; gives (with-choices '(1 0) (main ...)). (require (submod "idl.rkt" definitions))
;; gives `include`, `extend-data`, `override`, `def-const` and `def-property`.

(require (for-syntax racket/base racket/list racket/path racket/syntax
                     compiler/cm-accomplice syntax/strip-context syntax/transformer)
         (for-label (only-in racket/class super))
         racket/control
         racket/flonum
         racket/format
         (only-in racket/list drop take)
         racket/match
         racket/promise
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
    (format-id name "~a:~a" name kind #:source name))

  (define (declared name kind)
    (and (identifier-binding (tagged name kind)) (tagged name kind)))

  ;; Racket's `super` is known by its label alone, to spare loading the class system.
  (define (racket-name? name original)
    (or (free-identifier=? name original)
        (free-identifier=? name original (syntax-local-phase-level) #f)))

  ;; Is #f where the program has a meaning of its own for the name.
  (define (idl-meaning name)
    (define meanings (hash-ref unexported (syntax-e name) #f))
    (and meanings
         (or (not (identifier-binding name)) (racket-name? name (car meanings)))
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

(define (scalar? value)
  (or (integer-or-float? value) (string? value) (boolean? value)))

(define (base? value)
  (or (scalar? value) (void? value)))

;; Racket has only one empty byte string, and nothing can give it a new identity.
(struct empty-bytes ())

(define (idl-bytes? value)
  (or (bytes? value) (empty-bytes? value)))

(define (mutable? value)
  (or (box? value) (vector? value) (hash? value) (idl-bytes? value)))

(define (key? value)
  (or (scalar? value) (mutable? value)))

;; This is semt's default. Racket would abort the process on a result far beyond it.
(define memory-budget (expt 2 31))

(define (check-size who size-in-bytes [limit memory-budget])
  (when (> size-in-bytes limit)
    (fault "~a: out of memory" who)))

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
    [(opaque? value) (write value port)]
    [(flonum? value) (write-string (float->string value) port)]
    [(list? value) (write-form "(" 'list value ")")]
    [(void? value) (write-string "(void)" port)]
    [(box? value) (write-string "#<box>" port)]
    [(vector? value) (write-string "#<vector>" port)]
    [(hash? value) (write-string "#<hash>" port)]
    [(idl-bytes? value) (write-string "#<bytes>" port)]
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

  ;; The types that a pattern can test. A program may hide the last five.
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
      [(Bytes) #'idl-bytes?]
      [else #f])))

(define-syntax-parser type-named
  [(_ (~datum Any)) #'any-type]
  ;; Where the program declares `List`, this can only be a field and its name.
  [(_ (head element)) (or (declared-type #'head) #'(list-of (type-named element)))]
  [(_ (~and name (~or* (~datum Box) (~datum Vector) (~datum Hash) (~datum Bytes))))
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
    (pattern type:type #:with name #'#f)
    (pattern [type:type name:id])
    (pattern name:id #:with type #'Any))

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
  #:with field-names (tagged #'name 'fields)
  (begin
    (struct hidden (slot ...)
      #:name name #:constructor-name name #:reflection-name 'name #:transparent
      #:property prop:field-types (λ () (named-types field.type ...))
      #:property prop:custom-write write-value
      #:property prop:custom-print-quotable 'never)
    (define-syntax field-names '(field.name ...))
    (define type hidden?)))

(define-syntax-parse-rule
  (def-data name:capitalized (~alt member:type {record field ...}) ...)
  #:with type (tagged #'name 'data)
  #:with (own ...) (map (λ (name) (tagged name 'record)) (attribute record))
  #:do [(note-definition! #'type)]
  (begin
    (def-struct {record field ...}) ...
    (define type (union (λ () (list* (type-named member) ... own ... (added-members type)))))))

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

(define-syntax-parse-rule (def name:id _:annotation ... (p:parameter ...) form ...+)
  #:do [(note-definition! #'name)]
  (define-function name (p ...) (overridden name (fun (p ...) form ...))))

(define-syntax-parser define-function
  ;; Only a call from Racket enters the program, so only that one is checked.
  [(_ (~and name (~datum main)) parameters function)
   #'(begin
       (define unchecked (let ([main function]) main))
       (define checked (let ([main (entry name parameters unchecked)]) main))
       (define-syntax name (by-context #'unchecked #'checked)))]
  [(_ name _ function) #'(define name function)])

;; The last override of `main` has the say on its parameters.
(define-syntax-parse-rule (entry name parameters function)
  #:with (_ ... ((p:parameter ...) . _)) (cons #'(parameters) (amendments-of #'name))
  (λ (p.name ...)
    (check-arguments (named-types p.type ...) (list p.name ...))
    (catch (λ () (reset-at reset-tag (function p.name ...))) uncaught)))

;;; Forms that are not exported

;; An export could clash with what a released file imports, and `#lang racket` has an
;; `include` and an `override` of its own. So only a module that asks for these gets them.
(module+ definitions
  (provide (rename-out [idl-include include] [idl-extend-data extend-data] [idl-override override]
                       [idl-def-const def-const] [idl-def-property def-property])))

;;; Constants

;; A constant is a promise, because it may mention what is defined after it.
(define (promise-constant name compute)
  (define (blame failure) (fault "def-const ~a: ~a" name (exn-message failure)))
  (delay (with-handlers ([exn:fail? blame]) (compute))))

(define (constant-value promise)
  (if (promise-running? promise) (fault "the constants form a circle") (force promise)))

(begin-for-syntax
  (define (defined-here? name)
    (define binding (identifier-binding name))
    (or (eq? binding 'lexical)
        (and binding (let-values ([(path _) (module-path-index-split (car binding))]) (not path)))))

  ;; Any other primitive with an effect faults for want of a mutable operand.
  (define (constant-operator? name)
    (not (or (memq (syntax-e name) '(box make-vector list->vector make-bytes make-hash
                                     choose choose-from fun shift))
             (defined-here? name)
             (declared name 'extern))))

  ;; A constant is bound as syntax, and a function as a variable.
  (define (constant-operand? name)
    (or (not (defined-here? name)) (syntax-local-value name (λ () #f))))

  (define (check-constant term)
    (define (insist ok? name)
      (unless (ok? name) (raise-syntax-error 'def-const "a constant cannot use this" name)))
    (syntax-parse term
      [name:id (insist constant-operand? #'name)]
      [((~or* _:capitalized operator:id) operand ...)
       (when (attribute operator) (insist constant-operator? #'operator))
       (for-each check-constant (attribute operand))]
      [_ (void)])))

(define-syntax-parse-rule (constant name term)
  #:do [(check-constant #'term)]
  (promise-constant 'name (fun () term)))

(define-syntax-parser idl-def-const
  [(_ name:id term:expr)
   ;; The end of the module uses each constant, so that an unused one is refused too.
   (when (eq? (syntax-local-context) 'module)
     (syntax-local-lift-module-end-declaration #'(void name)))
   #'(begin
       (define promise (constant name term))
       (define-syntax name (make-variable-like-transformer #'(constant-value promise))))])

;;; Properties

(define-for-syntax ((only-in-body-of owner) stx)
  (raise-syntax-error #f (format "allowed only in the body of ~a" owner) stx))

(define-syntax-parameter idl-assume (only-in-body-of "a property"))

;; A property is expanded, so that its mistakes are reported, but never run.
(define-syntax-parse-rule (idl-def-property _:id ([type:type p:binder] ...) form ...+)
  (void (λ ()
          (named-types type ...)
          (syntax-parameterize ([idl-assume (syntax-parser [(_ test) #'test])])
            (fun (p ...) form ...)))))

(bind-in-idl [assume idl-assume])

;;; Several files

;; Included text joins the including module. Racket meets all of a module's
;; definitions before it expands any right-hand side, so by then each function and
;; data type can collect its amendments: what overrides it, or what extends it.
(begin-for-syntax
  ;; The module's own file is here too, as 'root, in case a circle leads back to it.
  (define files (make-hash))
  (define origins (make-hasheq))
  (define amendments (make-hasheq))

  (define (included? stx)
    (eq? (hash-ref files (syntax-source stx) #f) 'included))

  (define (note-definition! name)
    (when (included? name)
      (hash-set! origins (syntax-e name) (syntax-source name))))

  (define (amend! name amendment)
    (hash-update! amendments (syntax-e name)
                  (λ (earlier) (append earlier (list (syntax-local-introduce amendment))))
                  '()))

  (define (stable-first first? items)
    (call-with-values (λ () (partition first? items)) append))

  ;; The module's own come last, even if they stand above an `include`.
  (define (amendments-of name)
    (define all (if (included? name) (hash-ref amendments (syntax-e name) '()) '()))
    (map syntax-local-introduce (stable-first included? all)))

  (define (read-definitions file)
    (register-external-file file)
    (with-input-from-file file
      (λ ()
        (port-count-lines! (current-input-port))
        (for/list ([form (in-port (λ (port) (read-syntax file port)))]) form))))

  (define include-form?
    (syntax-parser [((~datum include) _) #t] [_ #f])))

(define-syntax-parser idl-include
  [(_ path:string)
   #:fail-unless (and (eq? (syntax-local-context) 'module) (path? (syntax-source #'path)))
   "allowed only at the top level of a module in a file"
   #:do [(define here (normalize-path (syntax-source #'path)))
         (define there (path->complete-path (syntax-e #'path) (path-only here)))]
   #:fail-when (and (not (file-exists? there)) #'path) (format "cannot read ~a" there)
   (define file (normalize-path there))
   (hash-ref! files here 'root)
   (cond
     [(hash-has-key? files file) #'(begin)]
     [else
      (hash-set! files file 'included)
      #`(begin #,@(for/list ([form (stable-first include-form? (read-definitions file))])
                    (replace-context #'path form)))])])

(define-syntax-parser check-amendable
  [(_ who name key)
   (define origin (hash-ref origins (syntax-e #'key) #f))
   (unless (and origin (not (equal? origin (syntax-source #'name))))
     (raise-syntax-error (syntax-e #'who) "no included file defines this" #'name))
   #'(void)])

(define-syntax-parse-rule
  (idl-extend-data name:capitalized (~alt member:type {record field ...}) ...)
  #:with type (tagged #'name 'data)
  #:with (own ...) (map (λ (name) (tagged name 'record)) (attribute record))
  #:do [(amend! #'type #'((type-named member) ... own ...))]
  (begin
    (#%expression (check-amendable extend-data name type))
    (def-struct {record field ...}) ...))

(define-syntax-parse-rule (added-members type)
  #:with ((member ...) ...) (amendments-of #'type)
  (list member ... ...))

(define-syntax-parse-rule (idl-override name:id _:annotation ... (p:parameter ...) form ...+)
  #:do [(amend! #'name (syntax/loc #'name ((p ...) form ...)))]
  (#%expression (check-amendable override name name)))

(define-syntax-parameter idl-super (only-in-body-of "an override"))

(define-syntax-parser overridden
  [(_ name function)
   (for/fold ([function #'function]) ([override (amendments-of #'name)])
     #`(let ([replaced #,function])
         (syntax-parameterize ([idl-super (make-variable-like-transformer #'replaced)])
           (fun . #,override))))])

(bind-in-idl [super idl-super])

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
      [{record:capitalized (~seq key:keyword part) ...+}
       (racket-pattern #`{record #,@(by-position #'record (attribute key) (attribute part))})]
      [{record:capitalized part ...}
       #`(record #,@(map racket-pattern (attribute part)))]))

  ;; Puts the patterns of named fields in their places, and `_` in the others.
  (define (by-position record keys parts)
    (define (refuse message culprit) (raise-syntax-error (syntax-e record) message culprit))
    (define names
      (syntax-local-value (tagged record 'fields)
                          (λ () (refuse "this module declares no such record" record))))
    (define placed
      (for/fold ([placed (hasheqv)]) ([key keys] [part parts])
        (define positions (indexes-of names (string->symbol (keyword->string (syntax-e key)))))
        (cond
          [(null? positions) (refuse "no field has this name" key)]
          [(pair? (cdr positions)) (refuse "several fields have this name" key)]
          [(hash-has-key? placed (car positions)) (refuse "this field is named twice" key)]
          [else (hash-set placed (car positions) part)])))
    (build-list (length names) (λ (position) (hash-ref placed position #'_))))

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

(define (choose-item items)
  (when (null? items) (fault "choose-from: the list is empty"))
  (define choice (next-choice!))
  (if (< -1 choice (length items))
      (list-ref items choice)
      (fault "choose-from: there is no item ~a" choice)))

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

(define-primitives bind-in-idl
  [(void) void]
  [(choose-from list?) choose-item])

;;; Numbers

(define-syntax-parse-rule (define-arithmetic publish [name on-integers on-floats] ...)
  (define-primitives publish
    [(name integer-or-float? integer-or-float?)
     (λ (a b)
       (cond
         [(and (flonum? a) (flonum? b)) (on-floats a b)]
         [(or (flonum? a) (flonum? b))
          (fault "~a: cannot mix an integer and a float: ~e and ~e" 'name (shown a) (shown b))]
         [else (on-integers a b)]))] ...))

(define-arithmetic provide-in-idl
  [+ + fl+] [- - fl-] [* * fl*] [/ quotient fl/]
  [= = fl=] [< < fl<] [> > fl>] [<= <= fl<=] [>= >= fl>=])

;; As in semt, a product gets only a share of the budget, because a larger one is slow.
(define (power base exponent)
  (expect 'expt exact-nonnegative-integer? exponent)
  (when (> (abs base) 1)
    (check-size 'expt (* exponent (log (abs base) 256)) (/ memory-budget 1024)))
  (expt base exponent))

;; Racket may hand back a signalling NaN as it came.
(define (quiet x)
  (if (eqv? x +nan.0) +nan.0 x))

;; Racket's choice between 0.0 and -0.0 depends on the order of the operands.
(define ((extreme pick zero) a b)
  (if (and (fl= a b) (not (eqv? a b))) zero (quiet (pick a b))))

(define-arithmetic bind-in-idl
  [min min (extreme flmin -0.0)]
  [max max (extreme flmax 0.0)]
  [expt power (compose1 quiet flexpt)])

(define (neg n)
  (- (expect 'neg integer-or-float? n)))

(define (number->decimal n)
  (if (flonum? n) (float->string n) (number->string n)))

(define (decimal->integer text)
  (and (regexp-match? #px"^[+-]?[0-9]+$" text) (string->number text)))

;; Racket reads more than IDL does, such as "1/2", ".5" and "2e5".
(define number-literals
  '(#px"^[+-]?\\d+(\\.\\d+([eE][+-]?\\d+)?)?$" #px"^[+-](inf|nan)\\.0$"
    #px"^#[xX][+-]?[[:xdigit:]]+$" #px"^#[bB][+-]?[01]+$"))

(define (literal->float text)
  (and (for/or ([literal (in-list number-literals)]) (regexp-match? literal text))
       (exact->inexact (string->number text))))

(define-primitives provide-in-idl
  [(remainder exact-integer? exact-integer?) remainder]
  [(number->string integer-or-float?) number->decimal]
  [(string->number string?) decimal->integer])

(define-primitives bind-in-idl
  [(modulo exact-integer? exact-integer?) modulo]
  [(abs integer-or-float?) abs]
  [(sqrt flonum?) flsqrt]
  [(floor flonum?) (compose1 quiet flfloor)]
  [(ceiling flonum?) (compose1 quiet flceiling)]
  [(truncate flonum?) (compose1 quiet fltruncate)]
  [(round flonum?) (compose1 quiet flround)]
  [(sin flonum?) flsin]
  [(cos flonum?) flcos]
  [(atan flonum?) flatan]
  [(exp flonum?) flexp]
  [(log flonum?) (compose1 quiet fllog)]
  [(string->float string?) literal->float]
  [(exact->inexact integer-or-float?) exact->inexact]
  [(inexact->exact integer?) inexact->exact])

;;; Bits

(define (shift-bits n distance)
  (cond
    [(zero? n) 0]
    [else (check-size 'arithmetic-shift (quotient distance 8))
          (arithmetic-shift n (max distance (- (integer-length n))))]))

(define (count-bits n)
  (for/sum ([position (in-range (integer-length n))])
    (if (bitwise-bit-set? n position) 1 0)))

(define (natural->bytes who n size)
  (unless (<= (integer-length n) (* 8 size))
    (fault "~a: ~a does not fit in ~a bits" who n (* 8 size)))
  (integer->integer-bytes n size #f #f))

(define ((float->natural size) x)
  (integer-bytes->integer (real->floating-point-bytes x size #f) #f #f))

(define ((natural->float who size) n)
  (floating-point-bytes->real (natural->bytes who n size) #f))

(define-primitives bind-in-idl
  [(bitwise-and exact-integer? exact-integer?) bitwise-and]
  [(bitwise-ior exact-integer? exact-integer?) bitwise-ior]
  [(bitwise-xor exact-integer? exact-integer?) bitwise-xor]
  [(bitwise-not exact-integer?) bitwise-not]
  [(arithmetic-shift exact-integer? exact-integer?) shift-bits]
  [(integer-length exact-integer?) integer-length]
  [(bit-count exact-nonnegative-integer?) count-bits]
  [(float->bits flonum?) (float->natural 8)]
  [(float32->bits flonum?) (float->natural 4)]
  [(bits->float exact-nonnegative-integer?) (natural->float 'bits->float 8)]
  [(bits->float32 exact-nonnegative-integer?) (natural->float 'bits->float32 4)])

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
  [(substring string? exact-integer? exact-integer?) substring]
  [(string-code string? exact-integer?) (compose1 char->integer string-ref)]
  [(code->string exact-integer?) (compose1 string integer->char)]
  [(string-append* list?) string-append*])

;;; Lists

;; `list`, `length`, `reverse` and `list-ref` are Racket's as they are.
(define-primitives bind-in-idl
  [(cons anything? list?) cons]
  [(append list? list?) append]
  [(take list? exact-nonnegative-integer?) take]
  [(drop list? exact-nonnegative-integer?) drop])

;; These loops mutate nothing, so a continuation can resume one any number of times.
;; Unlike Racket's functions, they do not look at `f` until they call it.
(define-primitives bind-in-idl
  [(map anything? list?)
   (λ (f items) (for/list ([item (in-list items)]) (f item)))]
  [(for-each anything? list?)
   (λ (f items) (for ([item (in-list items)]) (f item)))]
  [(filter anything? list?)
   (λ (f items) (for/list ([item (in-list items)] #:when (expect 'filter boolean? (f item))) item))]
  [(foldl anything? anything? list?)
   (λ (f initial items) (for/fold ([so-far initial]) ([item (in-list items)]) (f item so-far)))]
  [(andmap anything? list?)
   (λ (f items) (for/and ([item (in-list items)]) (expect 'andmap boolean? (f item))))]
  [(ormap anything? list?)
   (λ (f items) (for/or ([item (in-list items)]) (expect 'ormap boolean? (f item))))])

;;; Boxes and vectors

;; Racket has only one empty vector, but each chaperone of it has an identity.
(define (fresh-vector size fill)
  (define (unchanged _vector _index value) value)
  (if (zero? size)
      (chaperone-vector (vector) unchanged unchanged)
      (make-vector size fill)))

;; `box`, `unbox`, `set-box!`, `vector-ref`, `vector-set!`, `vector-length` and
;; `vector->list` are Racket's as they are.
(define-primitives bind-in-idl
  [(make-vector exact-nonnegative-integer? anything?) fresh-vector]
  [(list->vector list?) (λ (items) (if (null? items) (fresh-vector 0 #f) (list->vector items)))]
  [(vector-copy! vector? exact-integer? vector? exact-integer? exact-integer?) vector-copy!])

;;; Bytes

(define (fresh-bytes size fill)
  (check-size 'make-bytes size)
  (if (zero? size) (empty-bytes) (make-bytes size fill)))

(define (cells b)
  (if (empty-bytes? b) (bytes) b))

(define (word-size? size)
  (memv size '(1 2 4 8)))

(define (load-word b at size)
  (integer-bytes->integer (cells b) #f #f at (+ at size)))

(define (store-word! b at size n)
  (bytes-copy! (cells b) at (natural->bytes 'bytes-store! n size)))

(define-primitives bind-in-idl
  [(make-bytes exact-nonnegative-integer? byte?) fresh-bytes]
  [(bytes-length idl-bytes?) (compose1 bytes-length cells)]
  [(bytes-ref idl-bytes? exact-integer?) (λ (b at) (bytes-ref (cells b) at))]
  [(bytes-set! idl-bytes? exact-integer? byte?) (λ (b at n) (bytes-set! (cells b) at n))]
  [(bytes-copy! idl-bytes? exact-integer? idl-bytes? exact-integer? exact-integer?)
   (λ (to at from start end) (bytes-copy! (cells to) at (cells from) start end))]
  [(bytes-load idl-bytes? exact-integer? word-size?) load-word]
  [(bytes-store! idl-bytes? exact-integer? word-size? exact-nonnegative-integer?) store-word!])

;;; Tables

;; A table stays Racket's own, for host functions and tests, so it compares keys with
;; `equal?`. This wrapper keeps that from looking inside a mutable key.
(struct identity (value)
  #:property prop:equal+hash
  (let ([code (λ (self _) (eq-hash-code (identity-value self)))])
    (list (λ (a b _) (eq? (identity-value a) (identity-value b))) code code)))

(define (stored key)
  (cond
    [(mutable? key) (identity key)]
    [(eqv? key +nan.0) +nan.0]
    [else key]))

;; Beside each table is a log of when its keys came. It holds each key as it was
;; given, so a NaN keeps its payload.
(struct arrival (time key))
(define logs (make-ephemeron-hasheq))
(define clock 0)

(define (log-of table)
  (hash-ref! logs table make-hash))

(define (table-set! table key value)
  (define slot (stored key))
  (unless (hash-has-key? table slot)
    (set! clock (add1 clock))
    (hash-set! (log-of table) slot (arrival clock key)))
  (hash-set! table slot value))

(define (table-remove! table key)
  (hash-remove! table (stored key))
  (hash-remove! (log-of table) (stored key)))

;; A key that Racket code put in has no arrival, and comes last.
(define (table-keys table)
  (define arrivals
    (for/list ([slot (in-hash-keys table)])
      (hash-ref (log-of table) slot (λ () (arrival +inf.0 slot)))))
  (map arrival-key (sort arrivals < #:key arrival-time)))

(define (table-copy table)
  (define copy (hash-copy table))
  (hash-set! logs copy (hash-copy (log-of table)))
  copy)

(define-primitives bind-in-idl
  [(make-hash) make-hash]
  [(hash-ref hash? key? anything?)
   (λ (table key missing) (hash-ref table (stored key) (λ () missing)))]
  [(hash-has-key? hash? key?) (λ (table key) (hash-has-key? table (stored key)))]
  [(hash-set! hash? key? anything?) table-set!]
  [(hash-remove! hash? key?) table-remove!]
  [(hash-count hash?) hash-count]
  [(hash-keys hash?) table-keys]
  [(hash-copy hash?) table-copy])
