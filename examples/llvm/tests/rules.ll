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
