#lang racket
;; A machine with 8-bit arithmetic and a memory of bytes. A program is a list of
;; instructions, and its result is what they leave in the first cells.
(require "../../semt-cli/racket/idl.rkt" (submod "../../semt-cli/racket/idl.rkt" definitions))

; begin interpreter
(def-data Instruction
  {Store [Integer at] [Integer byte]}
  {Xor [Integer at] [Integer from]}
  {Shift [Integer at] [Integer by]}
  {Repeat [(List Integer) cells] [Instruction body]})

(def-const mask #xFF)
(def-const shown (list 0 1 #b10))

(def update (memory at change)
  (bytes-set! memory at (bitwise-and mask (change (bytes-ref memory at)))))

(def execute (instruction memory)
  (match instruction
    ({Store at byte} (update memory at (fun (_) byte)))
    ({Xor at from} (update memory at (fun (n) (bitwise-xor n (bytes-ref memory from)))))
    ({Shift #:by by #:at at} (update memory at (fun (n) (arithmetic-shift n by))))
    ({Repeat cells body} (for-each (fun (_) (execute body memory)) cells))))

(def main ([(List Instruction) program])
  (let memory (make-bytes 4 0))
  (for-each (fun (instruction) (execute instruction memory)) program)
  (map (fun (at) (bytes-ref memory at)) shown))
; end interpreter

(module+ test
  (require rackunit)
  (check-equal? (main (list {Store 0 -1} {Store 1 15} {Xor 0 1})) '(240 15 0))
  (check-equal? (main (list {Store 2 3} {Repeat '(0 0 0 0 0 0 0) {Shift 2 1}})) '(0 0 128))
  (check-exn exn:fail:contract? (λ () (main (list {Store 4 0})))))
