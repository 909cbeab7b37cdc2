; @compare runs only from the call of @visit, after the store to @key.
@key = internal global i32 0
@other = internal global i32 0
declare void @visit(ptr) memory(read)
; CHECK-LABEL: written globals of @compare
; CHECK-NEXT: before it: {{.*}}@key
define internal void @compare() {
  ret void
}
; CHECK-LABEL: written globals of @entry
; CHECK: by it: @key{{$}}
define void @entry() {
  store i32 1, ptr @key
  call void @visit(ptr @compare)
  ret void
}

; What it writes in a loop without an end, or before a recursion without one, counts too.
; CHECK-LABEL: written globals of @spins
; CHECK: by it: @other{{$}}
define void @spins() {
  br label %loop
loop:
  store i32 1, ptr @other
  br label %loop
}

; CHECK-LABEL: written globals of @recurs
; CHECK: by it: @other{{$}}
define void @recurs() {
  store i32 1, ptr @other
  call void @recurs()
  ret void
}
