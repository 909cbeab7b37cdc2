; What kildall-fold changes besides values, and what the analysis sees through. `main` runs it all.

@format = constant [4 x i8] c"%d\0A\00"
@table = constant [4 x i32] [i32 3, i32 9, i32 1, i32 4], align 4
declare i32 @printf(ptr, ...)
declare i32 @__gcc_personality_v0(...)

; CHECK-LABEL: @cases(
; CHECK:      switch i32 %small, label %[[NOWHERE:[0-9]+]] [
; CHECK-DAG:    i32 0, label
; CHECK-DAG:    i32 1, label
; CHECK-DAG:    i32 2, label
; CHECK-DAG:    i32 3, label
; CHECK-NEXT: ]
; CHECK:      %way = phi i32 [ 10, %entry ], [ 10, %entry ], [ 20, %odd ]{{$}}
; CHECK:      [[NOWHERE]]:
; CHECK-NEXT:   unreachable
define i32 @cases(i32 %x) {
entry:
  %small = and i32 %x, 3
  switch i32 %small, label %other [ i32 7, label %end  i32 0, label %end  i32 1, label %odd
                                    i32 9, label %other  i32 2, label %end  i32 3, label %odd ]
odd:
  br label %end
other:
  br label %end
end:
  %way = phi i32 [ 10, %entry ], [ 10, %entry ], [ 10, %entry ], [ 20, %odd ], [ 30, %other ]
  ret i32 %way
}

; CHECK-LABEL: @flags(
; CHECK: %next = add nuw i32 %i, 1
; CHECK: %rest = sub nuw i32 %n, %i
; CHECK: %any = add i32 %n, 1
; CHECK: %scaled = shl nuw nsw i32 %byte, 4
; CHECK: %wide = zext nneg i32 %scaled to i64
; CHECK: %low = trunc nuw i32 %byte to i8
define i32 @flags(i32 %i, i32 %n) {
entry:
  %inside = icmp ult i32 %i, %n
  br i1 %inside, label %body, label %end
body:
  %next = add i32 %i, 1
  %rest = sub i32 %n, %i
  %any = add i32 %n, 1
  %byte = and i32 %n, 255
  %scaled = shl i32 %byte, 4
  %wide = zext i32 %scaled to i64
  %low = trunc i32 %byte to i8
  ret i32 %next
end:
  ret i32 0
}

; The first check bounds the sum, which decides the second.
; CHECK-LABEL: @checked(
; CHECK:     call { i32, i1 } @llvm.sadd.with.overflow.i32(i32 %x, i32 -1)
; CHECK-NOT: with.overflow
; CHECK:     add nsw i32 %less, 1
define i32 @checked(ptr %cell) {
entry:
  %x = load i32, ptr %cell
  %first = call { i32, i1 } @llvm.sadd.with.overflow.i32(i32 %x, i32 -1)
  %under = extractvalue { i32, i1 } %first, 1
  br i1 %under, label %failed, label %again
again:
  %less = extractvalue { i32, i1 } %first, 0
  %second = call { i32, i1 } @llvm.sadd.with.overflow.i32(i32 %less, i32 1)
  %same = extractvalue { i32, i1 } %second, 0
  %over = extractvalue { i32, i1 } %second, 1
  br i1 %over, label %failed, label %end
end:
  ret i32 %same
failed:
  ret i32 -1
}

; CHECK-LABEL: define range(i32 0, 9) i32 @pair_through_phi(
; CHECK-NOT: label %failed
define i32 @pair_through_phi(i1 %c, i32 %x) {
entry:
  br i1 %c, label %add, label %join
add:
  %small = and i32 %x, 7
  %sum = call { i32, i1 } @llvm.sadd.with.overflow.i32(i32 %small, i32 1)
  br label %join
join:
  %pair = phi { i32, i1 } [ %sum, %add ], [ zeroinitializer, %entry ]
  %value = extractvalue { i32, i1 } %pair, 0
  %over = extractvalue { i32, i1 } %pair, 1
  br i1 %over, label %failed, label %end
end:
  ret i32 %value
failed:
  ret i32 -1
}

; CHECK-LABEL: @truth_in_a_byte(
; CHECK: ret i1 true
define i1 @truth_in_a_byte(i32 %x) {
entry:
  %small = icmp ult i32 %x, 256
  %byte = zext i1 %small to i8
  br label %later
later:
  %flag = trunc i8 %byte to i1
  br i1 %flag, label %count, label %end
count:
  %zeros = call i32 @llvm.ctlz.i32(i32 %x, i1 false)
  %many = icmp uge i32 %zeros, 24
  ret i1 %many
end:
  ret i1 false
}

; CHECK-LABEL: @caller(
; CHECK: ret i1 true
define i1 @caller(i64 %index) personality ptr @__gcc_personality_v0 {
entry:
  %entry.value = invoke i32 @callee(i64 %index) to label %fine unwind label %pad
fine:
  %digit = icmp ult i32 %entry.value, 10
  ret i1 %digit
pad:
  %caught = landingpad { ptr, i32 } cleanup
  ret i1 false
}

; CHECK-LABEL: define range(i32 1, 10) i32 @callee(
define i32 @callee(i64 %index) {
  %address = getelementptr i32, ptr @table, i64 %index
  %value = load i32, ptr %address, align 4
  ret i32 %value
}

; CHECK-LABEL: define weak i32 @replaceable(
define weak i32 @replaceable() {
  ret i32 1
}

define i32 @main() {
  %a = call i32 @cases(i32 7)
  %b = call i32 @flags(i32 -2, i32 -1)
  %c = call i32 @checked(ptr @table)
  %d = call i32 @pair_through_phi(i1 true, i32 15)
  %e = call i1 @truth_in_a_byte(i32 0)
  %f = call i1 @caller(i64 1)
  %both = and i1 %e, %f
  %g = zext i1 %both to i32
  call i32 (ptr, ...) @printf(ptr @format, i32 %a)
  call i32 (ptr, ...) @printf(ptr @format, i32 %b)
  call i32 (ptr, ...) @printf(ptr @format, i32 %c)
  call i32 (ptr, ...) @printf(ptr @format, i32 %d)
  call i32 (ptr, ...) @printf(ptr @format, i32 %g)
  ret i32 0
}
