; Defined programs in which poison is passed to another function, and never chosen there.

@format = constant [4 x i8] c"%d\0A\00"
@cell = global i32 200
declare i32 @printf(ptr, ...)

define internal i32 @after_shift(i1 %fits, i32 %poison) noinline {
  %r = select i1 %fits, i32 %poison, i32 0
  ret i32 %r
}

define internal i32 @after_load(i1 %fits, i32 %poison) noinline {
  %r = select i1 %fits, i32 %poison, i32 0
  ret i32 %r
}

define internal i32 @after_call(i1 %fits, i32 %poison) noinline {
  %r = select i1 %fits, i32 %poison, i32 0
  ret i32 %r
}

define internal i32 @after_count(i1 %fits, i32 %poison) noinline {
  %r = select i1 %fits, i32 %poison, i32 0
  ret i32 %r
}

define internal i32 @hundred() noinline {
  ret i32 100
}

define i32 @main(i32 %argc) {
  %count = add i32 %argc, 32
  %masked = and i32 %count, 63
  %half_made = insertvalue { i32, i1 } poison, i1 false, 1
  %missing = extractvalue { i32, i1 } %half_made, 0
  %digit = urem i32 %missing, 10
  %big = or i32 %masked, 32
  %shifted = lshr i32 255, %big
  %fits = icmp ult i32 %big, 32
  %a = call i32 @after_shift(i1 %fits, i32 %shifted)
  %loaded = load i32, ptr @cell, !range !{i32 0, i32 10}
  %b = call i32 @after_load(i1 %fits, i32 %loaded)
  %returned = call range(i32 0, 4) i32 @hundred()
  %c = call i32 @after_call(i1 %fits, i32 %returned)
  %zeros = call i32 @llvm.cttz.i32(i32 %c, i1 true)
  %d = call i32 @after_count(i1 %fits, i32 %zeros)
  call i32 (ptr, ...) @printf(ptr @format, i32 %d)
  ret i32 0
}
