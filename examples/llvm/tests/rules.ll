; What the language reference allows. `opt` verifies what each pass leaves.

; The result of llvm.experimental.deoptimize has to be returned as it is, like that of a musttail call.
declare i32 @llvm.experimental.deoptimize.i32(...)
; VALID-LABEL: @deoptimises(
; VALID-NEXT: %r = call
; VALID-NEXT: ret i32 %r
define i32 @deoptimises() {
  %r = call range(i32 4, 5) i32 (...) @llvm.experimental.deoptimize.i32() [ "deopt"() ]
  ret i32 %r
}

; llvm.localescape has to stay in the entry block, which kildall-check splits.
; VALID-LABEL: @escapes(
; VALID-NOT: br
; VALID: call void (...) @llvm.localescape
define i32 @escapes(i32 range(i32 0, 9) %x) {
  %slot = alloca i32
  call void (...) @llvm.localescape(ptr %slot)
  ret i32 %x
}

; A slot of a fixed size is one only while it is in the entry block.
; VALID-LABEL: @late_slot(
; VALID-NOT: br
; VALID: alloca
define i32 @late_slot(i32 %x) {
  %small = and i32 %x, 7
  %slot = alloca i32
  ret i32 %small
}

; A failed guard leaves the function through its deopt continuation, whose result is the function's result.
declare void @llvm.experimental.guard(i1, ...)
; VALID-LABEL: define internal i32 @fast(
define internal i32 @fast(i1 %ok) noinline {
  call void (i1, ...) @llvm.experimental.guard(i1 %ok) [ "deopt"() ]
  ret i32 5
}
; VALID-LABEL: @caller(
; VALID: ret i32 %
define i32 @caller(i1 %ok) {
  %r = call i32 @fast(i1 %ok)
  ret i32 %r
}

; The result of an `invoke` is known where it has returned.
; PROGRAM-LABEL: @invokes(
; PROGRAM: ret i32 6
define i32 @invokes() personality ptr @caller {
  %r = invoke i32 @twice(i32 3) to label %fine unwind label %pad
fine:
  ret i32 %r
pad:
  %caught = landingpad { ptr, i32 } cleanup
  ret i32 0
}

define internal i32 @twice(i32 %n) {
  %sum = add i32 %n, %n
  ret i32 %sum
}

; A call of a `nobuiltin` function is not followed, so what that function calls has unknown callers.
; VALID-LABEL: define internal i32 @identity(
; VALID: ret i32 %x
define internal i32 @identity(i32 %x) {
  ret i32 %x
}
define internal i32 @replaceable() nobuiltin {
  %r = call i32 @identity(i32 2)
  ret i32 %r
}
define i32 @calls_both() {
  %a = call i32 @identity(i32 1)
  %b = call i32 @replaceable()
  ret i32 %b
}

; The assembly in a naked function returns by itself.
; VALID-LABEL: define i32 @naked(
define i32 @naked() naked noinline {
  call void asm sideeffect "", ""()
  ret i32 0
}
; VALID-LABEL: @calls_naked(
; VALID: ret i32 %r
define i32 @calls_naked() {
  %r = call i32 @naked()
  ret i32 %r
}

; An unreachable instruction can be its own operand.
; VALID-LABEL: @circular(
define i1 @circular() {
  ret i1 false
dead:
  %pair = insertvalue { i32, i1 } %pair, i32 0, 0
  %bit = extractvalue { i32, i1 } %pair, 1
  ret i1 %bit
}

; A call can be speculatable only while its callee is.
define i32 @harmless(i32 %x) speculatable {
  ret i32 %x
}
; VALID-LABEL: @speculates(
define i32 @speculates() {
  %r = call i32 @harmless(i32 0) speculatable
  ret i32 %r
}

; VALID-LABEL: @left_alone(
; VALID: add i32 1, 2
define i32 @left_alone() noinline optnone {
  %sum = add i32 1, 2
  ret i32 %sum
}

; The comparison and the choice can see different values of %x.
; VALID-LABEL: define i8 @unsteady(
; VALID: %next = add i8 %small, 1
define i8 @unsteady() {
  %x = xor i8 undef, 1
  %fits = icmp ult i8 %x, 10
  %small = select i1 %fits, i8 %x, i8 0
  %next = add i8 %small, 1
  ret i8 %next
}
define i8 @calls_unsteady() {
  %r = call i8 @unsteady()
  ret i8 %r
}
