; For planted.py, which instruments these functions and then changes one constant, so that one
; kind of fact becomes false while the others stay true.

define i32 @bound(i32 %x) {
  %plant = and i32 %x, 100
  ret i32 %plant
}

define i32 @bits(i32 %x) {
  %plant = or i32 %x, 8
  ret i32 %plant
}

define i32 @congruence(i32 %x) {
  %small = and i32 %x, 255
  %plant = mul i32 %small, 7
  ret i32 %plant
}

define i32 @relation(i32 %x) {
entry:
  %small = and i32 %x, 255
  %plant = add i32 %small, 3
  br label %next
next:
  %result = mul i32 %plant, %small
  ret i32 %result
}

define i32 @reachability(i32 %x) {
entry:
  %small = and i32 %x, 255
  switch i32 %small, label %live [ i32 300, label %plant ]
plant:
  ret i32 1
live:
  ret i32 0
}

define i32 @main() {
  call i32 @bound(i32 117)
  call i32 @bits(i32 117)
  call i32 @congruence(i32 117)
  call i32 @relation(i32 117)
  call i32 @reachability(i32 117)
  ret i32 0
}
