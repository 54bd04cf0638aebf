// The functions of thalweg._native that give a rank its rows of a matrix.
#pragma once

#include "bindings/python/arrays.hpp"

namespace thalweg::python {

void add_row_functions(nb::module_& module);

}  // namespace thalweg::python
