set(check -P "${CMAKE_CURRENT_SOURCE_DIR}/check.cmake")
add_test(NAME Layers.NoFileIncludesAHigherLayer
  COMMAND "${CMAKE_COMMAND}" "-DROOT=${PROJECT_SOURCE_DIR}" ${check})

# Adds a test that the check reports a tree whose only file has the given include.
function(expect_fault name file header report)
  set(root "${CMAKE_CURRENT_BINARY_DIR}/${name}")
  file(WRITE "${root}/${file}" "#include \"${header}\"\n")
  add_test(NAME Layers.${name} COMMAND "${CMAKE_COMMAND}" "-DROOT=${root}" ${check})
  set_tests_properties(Layers.${name} PROPERTIES PASS_REGULAR_EXPRESSION "${file} ${report}")
endfunction()

expect_fault(AnUpwardIncludeIsFound src/krylov/a.hpp solve/b.hpp "must not include solve/b.hpp")
expect_fault(AClientOfInternalsIsFound src/cli/a.cpp io/b.hpp "must not include io/b.hpp")
expect_fault(APrivateIncludeInAPublicHeaderIsFound include/thalweg/a.hpp base/b.hpp "must not")
expect_fault(AFolderOutsideTheLayersIsFound src/other/a.cpp base/b.hpp "is in no layer")
