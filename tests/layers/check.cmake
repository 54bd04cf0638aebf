# Fails if a file includes a header from a layer that cmake/layers.cmake puts out of its reach.
#
#   cmake -DROOT=CHECKOUT -P check.cmake
cmake_minimum_required(VERSION 3.25)
include("${CMAKE_CURRENT_LIST_DIR}/../../cmake/layers.cmake")

# An include names a layer by its last folder, and a public header by "thalweg".
set(all_layers include/thalweg ${thalweg_layers})
list(TRANSFORM all_layers REPLACE ".*/" "" OUTPUT_VARIABLE all_names)
list(TRANSFORM thalweg_layers_open_to_clients REPLACE ".*/" "" OUTPUT_VARIABLE open_names)

file(GLOB_RECURSE files RELATIVE "${ROOT}" "${ROOT}/include/*" "${ROOT}/kernels/*" "${ROOT}/src/*")
list(FILTER files INCLUDE REGEX "\\.(h|hpp|cpp|cu|cuh)$")
set(faults "")
foreach(file IN LISTS files)
  string(REGEX MATCH "^[^/]+/[^/]+" layer "${file}")
  list(FIND all_layers "${layer}" position)
  if(position EQUAL -1)
    string(APPEND faults "  ${file} is in no layer\n")
    continue()
  endif()
  math(EXPR count "${position} + 1")
  list(SUBLIST all_names 0 ${count} allowed)
  if(layer IN_LIST thalweg_client_layers)
    list(GET all_names ${position} own_name)
    set(allowed thalweg ${open_names} ${own_name})
  endif()

  file(STRINGS "${ROOT}/${file}" includes REGEX "^ *# *include")
  foreach(line IN LISTS includes)
    string(REGEX MATCH "([\"<])(([^/\">]*)[^\">]*)" unused "${line}")
    # The toolkit has a folder named cuda too, so angle brackets may name that one.
    if(CMAKE_MATCH_1 STREQUAL "<" AND
       (NOT CMAKE_MATCH_3 IN_LIST all_names OR CMAKE_MATCH_3 STREQUAL cuda))
      continue()
    endif()
    set(header "${CMAKE_MATCH_2}")
    if(NOT CMAKE_MATCH_3 IN_LIST allowed OR header MATCHES "\\.\\.")
      string(APPEND faults "  ${file} must not include ${header}\n")
    endif()
  endforeach()
endforeach()

if(faults OR NOT files)
  message(FATAL_ERROR "The layers of cmake/layers.cmake are broken in ${ROOT}:\n${faults}")
endif()
