# Defines kildall::kildall, the sealed archive, and kildall::shared, for a build tree and an installed
# package alike. Further arguments go to add_library.
function(kildall_import include_dir library_dir abi_version)
  if(APPLE)
    set(file "libkildall.${abi_version}.dylib")
    set(soname "@rpath/${file}")
  else()
    set(file "libkildall.so.${abi_version}")
    set(soname "${file}")
  endif()

  add_library(kildall::kildall STATIC IMPORTED ${ARGN})
  set_target_properties(kildall::kildall PROPERTIES
    IMPORTED_LOCATION "${library_dir}/libkildall.a"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
  target_link_libraries(kildall::kildall INTERFACE -lpthread -lm ${CMAKE_DL_LIBS})

  # A shared object would export all of the archive again, so that --gc-sections could drop none of it and its calls
  # could bind to another plugin's copy. An executable exports it only if it asks to, so it is left alone.
  if(NOT APPLE AND NOT KILDALL_REEXPORT)
    set(is_shared "$<IN_LIST:$<TARGET_PROPERTY:TYPE>,SHARED_LIBRARY$<SEMICOLON>MODULE_LIBRARY>")
    set(hides "$<AND:${is_shared},$<NOT:$<BOOL:$<TARGET_PROPERTY:KILDALL_REEXPORT>>>>")
    target_link_libraries(kildall::kildall INTERFACE "$<${hides}:-Wl,--exclude-libs,libkildall.a>")
  endif()

  add_library(kildall::shared SHARED IMPORTED ${ARGN})
  set_target_properties(kildall::shared PROPERTIES
    IMPORTED_LOCATION "${library_dir}/${file}"
    IMPORTED_SONAME "${soname}"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
endfunction()
