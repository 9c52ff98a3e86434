; SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
;
; The z3 workload: prove facts of machine arithmetic. Each query is unsatisfiable,
; so the solver cannot finish early by a lucky guess.

; Counting bits in parallel agrees with clearing the lowest one.
(define-fun step ((x (_ BitVec 16)) (mask (_ BitVec 16)) (n (_ BitVec 16))) (_ BitVec 16)
  (bvadd (bvand x mask) (bvand (bvlshr x n) mask)))
(define-fun ones ((x (_ BitVec 16))) (_ BitVec 16)
  (step (step (step (step x #x5555 #x0001) #x3333 #x0002) #x0f0f #x0004) #x00ff #x0008))
(declare-const x (_ BitVec 16))
(push)
(assert (distinct x #x0000))
(assert (distinct (ones x) (bvadd #x0001 (ones (bvand x (bvsub x #x0001))))))
(check-sat)
(pop)

; Wide circuits with short proofs: a product with an even factor is even, and a
; remainder is below its divisor.
(declare-const a (_ BitVec 64))
(declare-const b (_ BitVec 64))
(push)
(assert (= ((_ extract 0 0) a) #b0))
(assert (= (bvmul a b) (bvor b #x0000000000000001)))
(check-sat)
(pop)
(declare-const c (_ BitVec 12))
(declare-const d (_ BitVec 12))
(push)
(assert (distinct d #x000))
(assert (bvuge (bvurem c d) d))
(check-sat)
(pop)
