set(benches "${PROJECT_SOURCE_DIR}/benches")
set(plugin $<TARGET_FILE:kildall-llvm>)

function(llvm_test name)
  add_test(NAME llvm/${name} COMMAND ${ARGN} WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
endfunction()

# Runs `passes` on a file, and holds the output against the file's lines that start with `prefix`.
function(file_check name file prefix passes)
  llvm_test(${name} sh -c
    "\"$0/opt\" -load-pass-plugin \"$1\" '-passes=${passes}' ${ARGN} ${file} 2>&1 | \"$0/FileCheck\" --check-prefix=${prefix} ${file}"
    "${llvm_bindir}" ${plugin})
endfunction()

file_check(print-liveness printing.ll LIVE kildall-liveness -disable-output)
file_check(print-reaching printing.ll REACH kildall-reaching -disable-output)
file_check(print-relations printing.ll RELATION "kildall-ranges<domain=octagon>" -disable-output)
file_check(print-ranges hazards.ll CHECK kildall-ranges -disable-output)
file_check(fold-interval printing.ll INTERVAL "instsimplify,kildall-fold" -S)
file_check(fold-octagon printing.ll OCTAGON "globaldce,kildall-fold<domain=octagon>" -S)
file_check(fold-precise folding.ll CHECK "kildall-fold<domain=precise>" -S)
file_check(rules-check rules.ll VALID kildall-check -S)
file_check(rules-fold rules.ll VALID "kildall-fold<domain=precise>" -S)
file_check(rules-program rules.ll VALID "kildall-fold<whole-program>" -S)
file_check(rules-invoke rules.ll PROGRAM "kildall-fold<whole-program>" -S)
file_check(unknown-domain printing.ll DOMAIN "kildall-fold<domain=octogon>" -S)
file_check(unknown-parameter printing.ll PARAMETER "kildall-fold<explain>" -S)
file_check(written-globals program.ll WRITTEN kildall-written-globals -disable-output)
file_check(written-before write-before-callback.ll CHECK kildall-written-globals -disable-output)
file_check(program-constants program.ll FACTS "kildall-ranges<whole-program$<SEMICOLON>domain=constant>" -disable-output)
file_check(program-insensitive program.ll INSENSITIVE
  "kildall-ranges<whole-program$<SEMICOLON>domain=constant$<SEMICOLON>calls=insensitive>" -disable-output)

add_executable(llvm-bit-sets bit_sets.cpp)
target_include_directories(llvm-bit-sets PRIVATE "${benches}/common")
target_link_libraries(llvm-bit-sets PRIVATE kildall-llvm-analyses ${llvm_libfiles})
llvm_test(bit-sets sh -c "python3 \"$0/corpus.py\" | tr '\\n' '\\0' | xargs -0 \"$1\" hazards.ll printing.ll"
  "${benches}" $<TARGET_FILE:llvm-bit-sets>)

llvm_test(planted python3 planted.py ${plugin})
set(differential python3 differential.py --jobs=1 ${plugin})
llvm_test(random ${differential} hazards.ll folding.ll poison.ll random:25)
llvm_test(csmith ${differential} csmith:10 csmith.O2:5)
llvm_test(lua ${differential} lua.ssa --domain=interval --domain=octagon --domain=precise)
llvm_test(lua-optimised ${differential} lua.O2 --domain=interval+known-bits+congruence)
llvm_test(sqlite ${differential} sqlite.ssa --domain=interval)
llvm_test(program ${differential} program.ll lua.ssa csmith:2 "--domain=constant$<SEMICOLON>whole-program")
llvm_test(program-poison ${differential} poison.ll folding.ll hazards.ll "--domain=interval$<SEMICOLON>whole-program")
llvm_test(pipeline python3 pipeline.py ${plugin})
llvm_test(under-clang python3 under_clang.py --jobs=1 ${plugin} zlib csmith:3)
