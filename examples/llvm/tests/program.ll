; The passes over a whole module, on each way in which a call can differ from what it seems.
; It also runs, under kildall-check and kildall-fold.

@counter = internal global i32 0
@flag = internal global i32 0
@hook = internal global ptr @taken
@buffer = internal global [64 x i64] zeroinitializer, align 16
@format = private constant [4 x i8] c"%d\0A\00"

declare i32 @printf(ptr, ...)
declare i32 @_setjmp(ptr) returns_twice
declare void @longjmp(ptr, i32) noreturn
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)

; FACTS-LABEL: facts of @twice
; FACTS-NEXT: facts of @only_seven
; WRITTEN-LABEL: written globals of @twice
; WRITTEN-NEXT: before it: @counter{{$}}
; WRITTEN-NEXT: by it:{{$}}
define internal i32 @twice(i32 %n) {
  %sum = add i32 %n, %n
  ret i32 %sum
}

; FACTS-NEXT: %n = 7
; WRITTEN-LABEL: written globals of @only_seven
; WRITTEN-NEXT: before it:{{$}}
; WRITTEN-NEXT: by it: @counter{{$}}
define internal i32 @only_seven(i32 %n, ...) {
  store i32 %n, ptr @counter
  ret i32 %n
}

; FACTS-NEXT: facts of @taken
; FACTS-NEXT: facts of @exported
; FACTS-NEXT: facts of @replaceable
; FACTS-NEXT: facts of @after_jump
; FACTS-NEXT: facts of @jump
; WRITTEN-LABEL: written globals of @taken
; WRITTEN: by it: * @flag{{$}}
define internal i32 @taken(i32 %n, ptr %out) {
  call void @llvm.memset.p0.i64(ptr @flag, i8 0, i64 4, i1 false)
  store i32 %n, ptr %out
  ret i32 %n
}

define i32 @exported(i32 %n) {
  ret i32 %n
}

define weak i32 @replaceable() {
  ret i32 1
}

define internal i32 @after_jump(i32 %n) {
  ret i32 %n
}

; WRITTEN-LABEL: written globals of @jump
; WRITTEN: by it: * @counter @flag @hook @buffer{{$}}
define internal void @jump() {
  store i32 5, ptr @flag
  call void @longjmp(ptr @buffer, i32 3)
  unreachable
}

; WRITTEN-LABEL: written globals of @catches
; WRITTEN: by it: * @counter @flag @hook @buffer{{$}}
define internal i32 @catches() {
  %code = call i32 @_setjmp(ptr @buffer)
  %first = icmp eq i32 %code, 0
  br i1 %first, label %throw, label %caught
throw:
  call void @jump()
  br label %caught
caught:
  %result = call i32 @after_jump(i32 %code)
  ret i32 %result
}

; FACTS-NEXT: facts of @unused
; FACTS-NEXT: %entry is unreachable
; WRITTEN-LABEL: written globals of @unused
; WRITTEN-NEXT: before it: unreachable
define internal void @unused() {
entry:
  %ignored = call i32 (i32, ...) @only_seven(i32 8)
  ret void
}

; FACTS-NEXT: facts of @ranged
; FACTS-NEXT: facts of @unwinds
; FACTS-NEXT: %next is unreachable
define internal i32 @ranged(i32 range(i32 0, 4) %ignored) {
  ret i32 2
}

define internal void @unwinds() {
entry:
  call void @jump()
  br label %next
next:
  ret void
}

; FACTS-NEXT: facts of @guards
; FACTS-NEXT: facts of @main
define i32 @guards() personality ptr @exported {
  invoke void @unwinds() to label %fine unwind label %pad
fine:
  ret i32 0
pad:
  %caught = landingpad { ptr, i32 } catch ptr null
  ret i32 1
}

; FACTS-NEXT: %seven = 7
; FACTS-NEXT: %six = 6
; FACTS-NEXT: %twelve = 12
; FACTS-NEXT: %direct = 4
; FACTS-NEXT: %known = 9
; FACTS-NEXT: %two = 2
; FACTS-NEXT: %zero = 0
; FACTS-NOT: %
; INSENSITIVE-LABEL: facts of @main
; INSENSITIVE-NEXT: %seven = 7
; INSENSITIVE-NEXT: %two = 2
; INSENSITIVE-NOT: %
define i32 @main() {
  %slot = alloca i32
  %seven = call i32 (i32, ...) @only_seven(i32 7, i32 1)
  %six = call i32 @twice(i32 3)
  %twelve = call i32 @twice(i32 %six)
  %direct = call i32 @taken(i32 4, ptr %slot)
  %callee = load ptr, ptr @hook
  %indirect = call i32 %callee(i32 5, ptr %slot)
  %known = call i32 @exported(i32 9)
  %weak = call i32 @replaceable()
  %two = call i32 @ranged(i32 100)
  %zero = call i32 @after_jump(i32 0)
  %three = call i32 @catches()
  call i32 (ptr, ...) @printf(ptr @format, i32 %seven, i32 %direct, i32 %known, i32 %two, i32 %zero)
  call i32 (ptr, ...) @printf(ptr @format, i32 %twelve)
  call i32 (ptr, ...) @printf(ptr @format, i32 %indirect)
  call i32 (ptr, ...) @printf(ptr @format, i32 %weak)
  call i32 (ptr, ...) @printf(ptr @format, i32 %three)
  ret i32 0
}
