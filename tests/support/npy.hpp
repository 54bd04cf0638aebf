// .npy files, laid out by hand from NumPy's description of the format.
#pragma once

#include <string>
#include <vector>

namespace thalweg::test {

inline std::string npy(const std::string& type, const std::string& shape, const std::string& data,
                       const std::string& fortran_order = "False") {
  using namespace std::string_literals;
  std::string header =
      "{'descr': '" + type + "', 'fortran_order': " + fortran_order + ", 'shape': " + shape + ", }";
  header.resize(117, ' ');
  return "\x93NUMPY\x01\x00\x76\x00"s + header + "\n" + data;
}

/// On a little-endian machine.
inline std::string npy_of(const std::string& shape, const std::vector<double>& values,
                          const std::string& fortran_order = "False") {
  return npy("<f8", shape,
             {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)},
             fortran_order);
}

}  // namespace thalweg::test
