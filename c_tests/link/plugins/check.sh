#!/bin/sh
# Usage: check.sh FOLDER [PLUGIN...]
# Of what CMakeLists.txt has built in FOLDER, a plugin exports nothing of Kildall and drops what it does not call, and so
# does each further PLUGIN. A library that asks to, and an executable with plugins of its own, export the whole API.
. c_tests/routes/common.sh
folder=$1
shift

for exporter in "$folder/libplugin_reexporting.so" "$folder/plugin_loader"; do
    nm --dynamic --defined-only "$exporter" >symbols.txt
    grep -q ' kildall_domain_new_numeric$' symbols.txt
done
whole=$(wc -c <"$folder/libplugin_reexporting.so")

for plugin in "$folder/libplugin_module.so" "$folder/libplugin_shared.so" "$@"; do
    echo "$plugin: $(wc -c <"$plugin") bytes, against $whole"
    test "$(nm --dynamic --defined-only "$plugin" | awk '$2 == "T" { print $3 }')" = main
    test "$(wc -c <"$plugin")" -lt $((whole / 2))
    cc "$plugin" -Wl,-rpath,"$folder" -o loader
    expect_demo ./loader
done
