# In CMakeLists.txt: `include(DIR/fhirwick.cmake)`, then `target_link_libraries(app PRIVATE fhirwick)`.
add_library(fhirwick STATIC
  "${CMAKE_CURRENT_LIST_DIR}/fhirwick.c"
  "${CMAKE_CURRENT_LIST_DIR}/fhirwick_wasm2c.c"
  "${CMAKE_CURRENT_LIST_DIR}/fhirwick_slipmux.c"
  "${CMAKE_CURRENT_LIST_DIR}/fhirwick_ble.c")
target_include_directories(fhirwick PUBLIC "${CMAKE_CURRENT_LIST_DIR}")
target_compile_features(fhirwick PUBLIC c_std_99)

# Unoptimised, the core needs several times the stack, so it is optimised in a debug build too.
target_compile_options(fhirwick PRIVATE "$<$<OR:$<CONFIG:Debug>,$<CONFIG:>>:-Os>")
