cmake_minimum_required(VERSION 3.13)
project(script C)
add_compile_options(-Wall -Wextra -Werror)

include(${FHIRWICK}/fhirwick.cmake)
find_package(OpenSSL REQUIRED)

add_executable(script script.c)
target_link_libraries(script PRIVATE fhirwick OpenSSL::Crypto)
