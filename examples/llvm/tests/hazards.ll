; Well-defined programs that a careless translation gets wrong. `main` prints what each returns,
; for differential.py; the CHECK lines say what kildall-ranges must and must not find.

@format = constant [4 x i8] c"%d\0A\00"
@jump = global [64 x i64] zeroinitializer, align 16
@cell = global i32 200
declare i32 @printf(ptr, ...)
declare i32 @_setjmp(ptr) returns_twice
declare void @longjmp(ptr, i32) noreturn
declare i32 @__gcc_personality_v0(...)

; The sum is poison for the largest x, and unused there. That says nothing about x.
; CHECK-LABEL: facts of @speculated
; CHECK-NEXT: %sum in [-2147483647, 2147483647]
; CHECK-NOT: %largest =
define i32 @speculated(i32 %x) {
  %sum = add nsw i32 %x, 1
  %largest = icmp eq i32 %x, 2147483647
  %result = select i1 %largest, i32 7, i32 %sum
  ret i32 %result
}

; An operation that always overflows does not end the run.
; CHECK-LABEL: facts of @always_poison
; CHECK-NOT: unreachable
define i32 @always_poison(i8 %x) {
  %big = or i8 %x, -128
  %poison = add nuw i8 %big, -128
  br label %later
later:
  %result = zext i8 %big to i32
  ret i32 %result
}

; Frozen poison is any value at all.
; CHECK-LABEL: facts of @frozen
; CHECK-NOT: %negative =
define i32 @frozen(i32 %x) {
  %positive = and i32 %x, 2147483647
  %sum = add nsw i32 %positive, 1
  %frozen = freeze i32 %sum
  %negative = icmp slt i32 %frozen, 0
  ret i32 0
}

; CHECK-LABEL: facts of @undefined
; CHECK-NOT: %merged
define i32 @undefined(i1 %c) {
entry:
  br i1 %c, label %set, label %join
set:
  br label %join
join:
  %merged = phi i32 [ 5, %set ], [ undef, %entry ]
  %result = select i1 %c, i32 %merged, i32 1
  ret i32 %result
}

; CHECK-LABEL: facts of @shifts
; CHECK-NEXT: %shifted in [0, 255]
define i32 @shifts(i32 %count) {
  %shifted = lshr i32 255, %count
  %fits = icmp ult i32 %count, 32
  %result = select i1 %fits, i32 %shifted, i32 -1
  ret i32 %result
}

; A value outside its declared range is poison, and no more than that.
; CHECK-LABEL: facts of @declared
; CHECK-NEXT: %argument in [1, 8]
; CHECK-NEXT: %loaded in [0, 9]
; CHECK-NEXT: %sum in [1, 17]
define i32 @declared(i32 range(i32 1, 9) %argument) {
  %loaded = load i32, ptr @cell, !range !{i32 0, i32 10}
  %sum = add i32 %loaded, %argument
  ret i32 %argument
}

; CHECK-LABEL: facts of @wide_and_vector
; CHECK-NEXT: %byte in [0, 255]
; CHECK-NOT: %
define i32 @wide_and_vector(i32 %x) {
entry:
  %wide = sext i32 %x to i128
  %vector = insertelement <2 x i32> zeroinitializer, i32 %x, i32 0
  %sums = add nsw <2 x i32> %vector, <i32 -1, i32 1>
  %signs = icmp slt <2 x i32> %sums, zeroinitializer
  %sign = extractelement <2 x i1> %signs, i32 0
  %low = trunc i128 %wide to i32
  %byte = and i32 %low, 255
  switch i128 %wide, label %other [ i128 18446744073709551616, label %never ]
never:
  ret i32 0
other:
  %result = select i1 %sign, i32 0, i32 %low
  ret i32 %result
}

; CHECK-LABEL: facts of @shared_targets
; CHECK-NEXT: %case in [1, 5]
; CHECK-NOT: %three =
; CHECK-NOT: unreachable
define i32 @shared_targets(i32 %x) {
entry:
  switch i32 %x, label %rest [ i32 1, label %some  i32 5, label %some  i32 3, label %rest ]
some:
  %case = phi i32 [ %x, %entry ], [ %x, %entry ]
  ret i32 %case
rest:
  %three = icmp eq i32 %x, 3
  br i1 %three, label %same, label %same
same:
  %result = select i1 %three, i32 %x, i32 -9
  ret i32 %result
}

; Phis are assigned at once.
; CHECK-LABEL: facts of @swap
; CHECK-NEXT: %a in [1, 2]
; CHECK-NEXT: %b in [1, 2]
; CHECK-NEXT: %i in [0, 3]
define i32 @swap() {
entry:
  br label %loop
loop:
  %a = phi i32 [ 1, %entry ], [ %b, %loop ]
  %b = phi i32 [ 2, %entry ], [ %a, %loop ]
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, 4
  br i1 %more, label %loop, label %done
done:
  ret i32 %a
}

; Dead code may use a value before it is defined, or in its own definition.
; CHECK-LABEL: facts of @dead_code
; CHECK-NEXT: %merged = 4
; CHECK-NEXT: %dead is unreachable
define i32 @dead_code() {
entry:
  br label %join
dead:
  %self = add i32 %self, %below
  %below = add i32 %self, 1
  %loop = and i1 %loop, %loop
  br i1 %loop, label %dead, label %join
join:
  %merged = phi i32 [ 4, %entry ], [ %self, %dead ]
  ret i32 %merged
}

; Control comes back along an edge that the graph does not have.
; CHECK-LABEL: facts of @returns_twice
; CHECK-NOT: %
define i32 @returns_twice() {
entry:
  %returned = call i32 @_setjmp(ptr @jump)
  %first = icmp eq i32 %returned, 0
  br i1 %first, label %leave, label %back
leave:
  call void @longjmp(ptr @jump, i32 6)
  unreachable
back:
  %result = and i32 %returned, 15
  ret i32 %result
}

; CHECK-LABEL: facts of @unusual_edges
; CHECK: %way in [1, 3]
; CHECK-NOT: unreachable
define i32 @unusual_edges(i1 %c) personality ptr @__gcc_personality_v0 {
entry:
  %result = invoke range(i32 0, 100) i32 @swap() to label %jump unwind label %pad
jump:
  %copy = phi i32 [ %result, %entry ]
  %target = select i1 %c, ptr blockaddress(@unusual_edges, %asm), ptr blockaddress(@unusual_edges, %end)
  indirectbr ptr %target, [ label %asm, label %end ]
asm:
  callbr void asm "", "!i"() to label %fall [ label %end ]
fall:
  br label %end
end:
  %way = phi i32 [ 1, %jump ], [ 2, %asm ], [ 3, %fall ]
  %sum = add i32 %way, %copy
  ret i32 %sum
pad:
  %code = phi i32 [ 9, %entry ]
  %caught = landingpad { ptr, i32 } cleanup
  ret i32 %code
}

; CHECK-LABEL: facts of @tail
define i32 @tail() {
  %result = musttail call range(i32 4, 5) i32 @dead_code()
  ret i32 %result
}

; CHECK-LABEL: facts of @intrinsics
; CHECK-NEXT: %ones in [0, 32]
; CHECK-NEXT: %least in [0, 20]
; CHECK-NEXT: %centred in [-15, 5]
; CHECK-NEXT: %size in [0, 15]
; CHECK-NEXT: %rest in [0, 12]
; CHECK-NEXT: %sum in [3, 15]
; CHECK-NEXT: %overflows = false
; CHECK: %assumed in [1, 100]
define i32 @intrinsics(i32 %x) {
  %ones = call i32 @llvm.ctpop.i32(i32 %x)
  %least = call i32 @llvm.umin.i32(i32 %ones, i32 20)
  %centred = sub i32 %least, 15
  %size = call i32 @llvm.abs.i32(i32 %centred, i1 false)
  %rest = call i32 @llvm.usub.sat.i32(i32 %size, i32 3)
  %both = call { i32, i1 } @llvm.sadd.with.overflow.i32(i32 %rest, i32 3)
  %sum = extractvalue { i32, i1 } %both, 0
  %overflows = extractvalue { i32, i1 } %both, 1
  %small = icmp ult i32 %x, 100
  call void @llvm.assume(i1 %small)
  %assumed = add i32 %x, 1
  %result = select i1 %overflows, i32 %assumed, i32 %sum
  ret i32 %result
}

; CHECK-LABEL: facts of @print
define void @print(i32 %value) {
  call i32 (ptr, ...) @printf(ptr @format, i32 %value)
  ret void
}

define i32 @main() {
  %r1 = call i32 @speculated(i32 2147483647)
  call void @print(i32 %r1)
  %r2 = call i32 @always_poison(i8 3)
  call void @print(i32 %r2)
  %r3 = call i32 @frozen(i32 2147483647)
  call void @print(i32 %r3)
  %r4 = call i32 @undefined(i1 false)
  call void @print(i32 %r4)
  %r5 = call i32 @shifts(i32 77)
  call void @print(i32 %r5)
  %r6 = call i32 @declared(i32 8)
  call void @print(i32 %r6)
  %r7 = call i32 @wide_and_vector(i32 1000)
  call void @print(i32 %r7)
  %r8 = call i32 @shared_targets(i32 3)
  call void @print(i32 %r8)
  %r9 = call i32 @shared_targets(i32 5)
  call void @print(i32 %r9)
  %r10 = call i32 @returns_twice()
  call void @print(i32 %r10)
  %r11 = call i32 @unusual_edges(i1 true)
  call void @print(i32 %r11)
  %r12 = call i32 @tail()
  call void @print(i32 %r12)
  %r13 = call i32 @intrinsics(i32 99)
  call void @print(i32 %r13)
  ret i32 0
}
